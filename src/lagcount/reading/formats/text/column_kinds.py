"""What each column of a text table holds, and how its numbers are written."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from lagcount.errors import InputError
from lagcount.reading.formats.text.header import Header
from lagcount.reading.formats.text.table_layout import Layout, Row
from lagcount.reading.formats.text.text_lines import WHITESPACE
from lagcount.reading.text_cells import DATA_KINDS, Kind, parse_number
from lagcount.reading.typed_columns import PREVIEW_ROWS, Column


def describe_columns(
    layout: Layout, header: Header, decimal: str | None, is_whole_file: bool
) -> list[Column]:
    rows = [row for row in layout.rows if row.kind(layout.anchors[0]) is not Kind.WORD]
    # Spaces leave no empty cells, so a short line is no row.
    least = layout.anchors[-1] + 1 if layout.separator == WHITESPACE else 0
    rows = [row for row in rows if any(row.cells) and len(row.cells) >= least][
        :PREVIEW_ROWS
    ] or layout.rows[:1]
    columns = []
    for index in range(max(layout.width, len(header.names))):
        cells = [_at(row.cells, index) for row in rows]
        name, kind = _at(header.names, index), _kind(rows, index)
        numbers = np.full(len(rows), np.nan)
        if kind in (Kind.NUMBER, Kind.FLAG):
            mark = decimal or _proven_mark(cells) or "."
            numbers = np.array([parse_number(cell, mark) for cell in cells], dtype=np.float64)
        # A named column that is empty so far may fill further down.
        elif kind is Kind.GAP and name and not is_whole_file and index < layout.width:
            kind = Kind.NUMBER
        others = tuple(_at(row, index) for row in header.other_rows)
        unit = _at(header.units, index) or None
        columns.append(Column(index + 1, name or None, kind, cells, numbers, unit, others))
    return columns


def table_mark(columns: list[Column]) -> str | None:
    """The decimal mark, if all the columns that prove one agree."""
    marks = {_proven_mark(column.cells) for column in columns if column.kind is Kind.NUMBER} - {
        None
    }
    return marks.pop() if len(marks) == 1 else None


def decimal_mark(column: Column, layout: Layout, elsewhere: Callable[[], str | None]) -> str:
    """The column's decimal mark. `1,234` alone could be a thousand times more than it seems."""
    cells = [_at(row.cells, column.number - 1) for row in layout.rows]
    if mark := _proven_mark(cells) or elsewhere():
        return mark
    unsure = [cell for cell in cells if _reads_two_ways(cell)]
    is_whole = any(re.fullmatch(r"-?\d{1,3}", cell) for cell in cells)
    points_may_group = layout.separator == ";" and is_whole and len(unsure) > 3
    if unsure and ("," in unsure[0] or points_may_group):
        raise InputError(
            f"line {layout.rows[cells.index(unsure[0])].number}: in '{unsure[0]}' the mark may be "
            "decimal or may group thousands. Give the decimal mark: --decimal , or --decimal ."
        )
    return "."


def _at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _kind(rows: list[Row], index: int) -> Kind:
    filled = [row for row in rows if row.kind(index) is not Kind.GAP]
    if not filled or _holds_settings(rows, filled, index):
        return Kind.GAP
    kinds = Counter(row.kind(index) for row in filled)
    commonest = max(DATA_KINDS, key=kinds.__getitem__)
    # A few words make a faulty column of numbers, which is refused, not a column of text.
    return commonest if 4 * kinds[commonest] >= len(filled) else Kind.WORD


def _holds_settings(rows: list[Row], filled: list[Row], index: int) -> bool:
    """Instruments print `name, value` beside the first rows of the data."""
    ends_early = filled[-1].number < rows[-1].number and len(filled) <= 40
    labelled = [row for row in rows if index and row.kind(index - 1) is not Kind.GAP]
    is_labelled = all(row.kind(index - 1) is Kind.WORD for row in filled) and len(labelled) <= 40
    return bool(ends_early and labelled and is_labelled and labelled[-1].number < rows[-1].number)


def _reads_two_ways(cell: str) -> bool:
    readings = {parse_number(cell, mark) for mark in ".,"}
    return None not in readings and len(readings) == 2


def _proven_mark(cells: Sequence[str]) -> str | None:
    votes = Counter(
        mark
        for cell in set(cells)
        if "." in cell or "," in cell
        for mark, other in (".,", ",.")
        if parse_number(cell, mark) is not None and parse_number(cell, other) is None
    )
    return votes.most_common(1)[0][0] if votes else None
