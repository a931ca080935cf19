"""Let the site take pages that are written for a code host: their links, math and fences."""

import posixpath
import re
from pathlib import Path

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from pygments.lexers.python import PythonLexer
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

# Files outside docs/, and the pages that include them.
_PAGES = {"../README.md": "index.md", "../CONTRIBUTING.md": "contributing.md"}
# The path in a relative link or an image, without its anchor.
_PATH = re.compile(r'(?:(?<=\]\()|(?<=<img src="))(?![a-z]+:)[^)"#\s]+')
# docutils leaves out TeX's spacing: a little around ln, and none around a slash or a bar.
_SPACING = {
    r"<mi>(ln|exp|cos|sin)</mi>": r'<mo lspace="0.17em" rspace="0.17em">\1</mo>',
    r"<mo([^>]*>[/|]</mo>)": r'<mo lspace="0" rspace="0"\1',
}


def _relinked(text: str, folder: str) -> str:
    """`folder` is that of the text, from docs/."""

    def from_docs(match: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join(folder, match[0])).removeprefix("../docs/")
        return _PAGES.get(path, path)

    return _PATH.sub(from_docs, text)


def _read_page(app: Sphinx, page: str, text: list[str]) -> None:
    text[0] = _relinked(text[0], ".")


def _read_included(app: Sphinx, path: Path, page: str, text: list[str]) -> None:
    text[0] = _relinked(text[0], path.parent.as_posix())


def _write_math(writer: HTML5Translator, node: nodes.Element) -> None:
    """As MathML, which browsers show with no script. A formula that fails is a warning."""
    is_block = isinstance(node, nodes.math_block)
    try:
        math = tex2mathml(node.astext(), as_block=is_block)
    except MathError as error:
        logging.getLogger(__name__).warning("%s", error, location=node)
    else:
        for pattern, spaced in _SPACING.items():
            math = re.sub(pattern, spaced, math)
        writer.body.append(f'<div class="formula">{math}</div>' if is_block else math)
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _read_page)
    app.connect("include-read", _read_included)
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
    app.add_lexer("snakemake", PythonLexer)
    return {"parallel_read_safe": True}
