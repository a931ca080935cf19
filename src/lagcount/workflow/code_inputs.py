"""The source files that a step runs. A digest of them makes an edit rerun it."""

import ast
import functools
import hashlib
import re
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# Parsing only these statements spares every start of Snakemake half a second.
_IMPORT = re.compile(r"^ *((?:from|import) lagcount\b[^(\n]*(?:\([^)]*\))?)", re.M)


@functools.cache
def code_digest(script: Path, unused: frozenset[Path] = frozenset()) -> str:
    """Of the contents alone, so that a copy elsewhere is the same code."""
    contents = sorted(file.read_bytes() for file in {script, *sources(script)} - unused)
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:16]


def sources(script: Path) -> set[Path]:
    """The library modules that a script imports, directly or through others."""
    found: set[Path] = set()
    pending = [script]
    while pending:
        new = _imported_files(pending.pop()) - found
        found |= new
        pending += new
    # A template is part of the code that fills it.
    return found | {page for file in found for page in file.parent.glob(f"templates/{file.stem}.*")}


@functools.cache
def _imported_files(file: Path) -> frozenset[Path]:
    modules = []
    for node in ast.parse("\n".join(_IMPORT.findall(file.read_text("utf-8")))).body:
        if isinstance(node, ast.ImportFrom):
            modules += [f"{node.module}", *(f"{node.module}.{name.name}" for name in node.names)]
        elif isinstance(node, ast.Import):
            modules += [name.name for name in node.names]
    stems = [
        _PACKAGE.joinpath(*module.split(".")[1:])
        for module in modules
        if module.startswith("lagcount.")
    ]
    candidates = [path for stem in stems for path in (Path(f"{stem}.py"), stem / "__init__.py")]
    return frozenset(path for path in candidates if path.is_file())
