"""Logs in which a tag starts each line, and says which table it belongs to.

NAMD tags its energies ENERGY:, and their names ETITLE:. TS is the step. See "Standard Output" in
its User's Guide.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice

from lagcount.errors import InputError
from lagcount.reading.dialects.text_dialect import AllLines, TextDialect
from lagcount.reading.formats.text.header import Header, is_prose
from lagcount.reading.formats.text.text_lines import Line
from lagcount.reading.read_options import ReadOptions
from lagcount.reading.text_cells import Kind, kind_of

# A tag, and the number of cells in its rows.
Shape = tuple[str, int]

_TAG = re.compile(r"[A-Za-z][\w-]*[:>]")
_NAMD = re.compile(r"Info: NAMD \d|ETITLE:\s+TS\s")
_NAMD_ROWS, _NAMD_NAMES = "ENERGY:", "ETITLE:"
_FEWEST_ROWS, _MOST_LINES_SEARCHED = 3, 10**5


def recognise(head: Sequence[Line], lines: AllLines, options: ReadOptions) -> TextDialect | None:
    is_namd = any(_NAMD.match(text) for _, text in head)
    if not is_namd and sum(bool(_TAG.match(text.lstrip())) for _, text in head) < _FEWEST_ROWS:
        return None
    worded = [cells for _, text in head if (cells := text.split())]
    shapes = Counter((cells[0], len(cells)) for cells in worded if _is_row(cells))
    tags = {tag for (tag, _), rows in shapes.items() if rows >= _FEWEST_ROWS}
    asked = tags & {condition.partition("=")[2].strip() for condition in options.where}
    if len(asked) > 1:
        return None
    if is_namd and asked <= {_NAMD_ROWS}:
        # A run that was continued may print its names only after nine rows.
        searched = (text.split() for _, text in islice(lines(), _MOST_LINES_SEARCHED))
        tag, names = _NAMD_ROWS, next((c for c in searched if c[:1] == [_NAMD_NAMES]), [])
    elif table := _main_table(worded, shapes, asked):
        tag, names = table
    else:
        return None
    note = f"Only the lines tagged {tag} are read."
    if others := sorted(tags - {tag}):
        note += f" For another tag, give --where '1={others[0]}'."
    return TextDialect(
        note,
        Header(names),
        lambda name: "time" if is_namd and name == "TS" else "quantity",
        only_rows=partial(_only_tagged, tag, names),
    )


def _is_row(cells: list[str]) -> bool:
    has_numbers = len(cells) > 1 and kind_of(cells[1]) is Kind.NUMBER
    return has_numbers and bool(_TAG.fullmatch(cells[0])) and Kind.WORD not in _kinds(cells[1:])


def _kinds(cells: Iterable[str]) -> set[Kind]:
    return set(map(kind_of, cells))


def _main_table(
    lines: list[list[str]], shapes: Counter[Shape], asked: set[str]
) -> tuple[str, list[str]] | None:
    """Its tag and its names. None if the general reader will do, as for a column of labels."""
    tables = {
        (tag, width): (_names_above(lines, tag, width), rows * width)
        for (tag, width), rows in shapes.items()
        if rows >= _FEWEST_ROWS and asked <= {tag}
    }
    if not tables:
        return None
    tag, width = shape = max(tables, key=lambda key: (bool(tables[key][0]), tables[key][1]))
    names, size = tables[shape]
    # A last line may be cut short.
    is_ragged = sum(rows for (own, _), rows in shapes.items() if own == tag) > shapes[shape] + 1
    has_twin = any(other != tag and cells == width for other, cells in shapes)
    untagged = sum(len(cells) for cells in lines if kind_of(cells[0]) is not Kind.WORD)
    if names is None or is_ragged or (not asked and (has_twin or untagged > size)):
        return None
    has_other_tags = any(_TAG.fullmatch(cells[0]) and cells[0] != tag for cells in lines)
    return (tag, names) if names or has_other_tags else None


def _names_above(lines: list[list[str]], tag: str, width: int) -> list[str] | None:
    """Empty if there are none. None if there are some that do not fit."""
    first = next(index for index, cells in enumerate(lines) if cells[0] == tag and _is_row(cells))
    for cells in reversed(lines[max(first - 3, 0) : first]):
        if _is_row(cells):
            break
        names = cells if _TAG.fullmatch(cells[0]) else ["", *cells[cells[0] == "#" :]]
        if _kinds(names[1:]) == {Kind.WORD} and not is_prose(names):
            if len(names) == width:
                return names
            if not names[0]:
                return None
    return []


def _only_tagged(tag: str, names: list[str], block: bytes) -> bytes:
    if names and names[0] not in ("", tag):
        for title in re.findall(rb"(?m)^[ \t]*" + re.escape(names[0].encode()) + rb".*", block):
            later = title.decode(errors="replace").split()
            if later != names and len(later) == len(names) and set(later[1:]) & set(names):
                raise InputError(
                    f"the names after {names[0]} change within the log. Split it where they do."
                )
    return re.sub(rb"(?m)^(?![ \t]*" + re.escape(tag.encode()) + rb"[ \t]+[-+.\d]).+", b"", block)
