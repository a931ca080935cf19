"""The last lines of a run: what was made, the verdicts, and what to open."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

from lagcount.artifacts.receipts import Receipts
from lagcount.workflow import result_paths

_KINDS = {
    "table": f"{result_paths.TABLES}/*.tex",
    "figure": f"{result_paths.FIGURES}/*.png",
    "page": f"{result_paths.SERIES}/*.html",
}
_TO_OPEN = result_paths.PAPER, _KINDS["page"], f"{result_paths.TABLES}/claims.html"
_MOST_NAMED = 4


def closing_lines(
    receipts: Receipts, made: Sequence[Path], wanted: Sequence[Path]
) -> Iterator[str]:
    """`wanted` are all the files of the targets, whether they were made now or before."""

    def matching(files: Sequence[Path], pattern: str) -> list[Path]:
        return sorted(file for file in files if fnmatch(receipts.name(file), pattern))

    kept = [file for file in made if file.exists()]
    counts = {kind: len(matching(kept, pattern)) for kind, pattern in _KINDS.items()}
    kinds = ", ".join(_counted(count, kind) for kind, count in counts.items() if count)
    yield f"Made {_counted(len(kept), 'file')} in {receipts.results}/" + (
        f", with {kinds}." if kinds else "."
    )
    for claims in matching(wanted, result_paths.CLAIMS_PARQUET):
        yield f"Claims: {_verdicts(claims)}."
    worth = [str(file) for pattern in _TO_OPEN for file in matching(wanted, pattern)]
    if len(worth) > _MOST_NAMED:
        worth[_MOST_NAMED:] = [f"{len(worth) - _MOST_NAMED} more pages"]
    for kind in ("figure", "table"):
        worth += [f"{file.parent}/" for file in matching(wanted, _KINDS[kind])[:1]]
    if worth:
        yield f"Open {', '.join(worth)}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _verdicts(claims: Path) -> str:
    from lagcount.artifacts.parquet import read_table

    counts = Counter(read_table(claims, "claims")[0]["verdict"])
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
