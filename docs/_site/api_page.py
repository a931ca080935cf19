"""Fill api.md with a section for each name in `lagcount.__all__`."""

import dataclasses
import inspect
import re
from typing import Any

from numpydoc.docscrape import NumpyDocString
from sphinx.application import Sphinx

import lagcount

_ARRAY = re.compile(r"ndarray\[tuple\[[^]]*\], [\w.~]*dtype\[[^]]*\]\]")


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


def _plain_signature(
    app: Sphinx, kind: str, name: str, member: Any, options: Any, *parts: str | None
) -> tuple[str, ...] | None:
    """A result is never built by hand, so its constructor is left out. An array is `ndarray`."""
    if kind == "class" and dataclasses.is_dataclass(member):
        return "", ""
    return tuple(_ARRAY.sub("ndarray", part or "") for part in parts) if any(parts) else None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _fill)
    app.connect("autodoc-process-signature", _plain_signature, priority=400)
    return {"parallel_read_safe": True}
