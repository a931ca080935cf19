"""The site:  uv run --group docs sphinx-build -W docs docs/_build

Neither building it nor reading it needs a network.
"""

import sys
from pathlib import Path

import lagcount

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "lagcount"
author = project_copyright = "The lagcount developers"
release = lagcount.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "numpydoc",
    # In _site/
    "api_page",
    "commands_page",
    "flowchart",
    "plain_markdown",
]
exclude_patterns = ["_build", "_site"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4
# It would turn the -- of a flag into a dash.
smartquotes = False

# In a docstring, `name` is code, as it is in Markdown.
default_role = "literal"
autodoc_member_order = "groupwise"
# The docstrings give the types in words, which read better than the annotations.
autodoc_typehints = "none"
# autodoc lists the members, so numpydoc need not.
numpydoc_show_class_members = False
# A longer signature has a line for each parameter.
python_maximum_signature_line_length = 80
toc_object_entries = False

html_theme = "furo"
html_title = f"lagcount {release}"
html_math_renderer = "mathml"
html_static_path = ["_site/site.css"]
html_css_files = ["site.css"]
html_copy_source = False
