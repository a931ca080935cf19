"""Fill api.md with a section for each name in `lagcount.__all__`."""

import dataclasses
import inspect
from typing import Any

from numpydoc.docscrape import NumpyDocString
from sphinx.application import Sphinx

import lagcount


def _section(name: str) -> str:
    member = getattr(lagcount, name)
    lines = [f".. autofunction:: lagcount.{name}"]
    if inspect.isclass(member):
        lines = [
            f".. autoclass:: lagcount.{name}",
            ":members:",
            ":undoc-members:",
            ":inherited-members: BaseException, BaseModel, tuple",
        ]
        # A field that the class's docstring lists is not shown again.
        if fields := NumpyDocString(member.__doc__ or "")["Attributes"]:
            lines.append(f":exclude-members: {', '.join(f.name or f.type for f in fields)}")
    directive = "\n   ".join(lines)
    return f"\n### {name}\n\n```{{eval-rst}}\n{directive}\n```\n"


def _fill(app: Sphinx, page: str, text: list[str]) -> None:
    if page == "api":
        classes = [name for name in lagcount.__all__ if inspect.isclass(getattr(lagcount, name))]
        functions = [name for name in lagcount.__all__ if name not in classes]
        for title, names in (("Functions", functions), ("Classes", classes)):
            text[0] += f"\n## {title}\n" + "".join(map(_section, names))


def _hide_constructor(
    app: Sphinx, kind: str, name: str, member: Any, *_: Any
) -> tuple[str, str] | None:
    """A result is never built by hand."""
    return ("", "") if kind == "class" and dataclasses.is_dataclass(member) else None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _fill)
    app.connect("autodoc-process-signature", _hide_constructor, priority=400)
    return {"parallel_read_safe": True}
