"""Where the wanted cells lie in a row, and what each of them holds."""

import math
import re
from dataclasses import dataclass, replace
from typing import Literal

from lagcount.errors import InputError
from lagcount.reading.formats.text.text_lines import WHITESPACE
from lagcount.reading.read_options import DateOrder, ReadOptions
from lagcount.reading.text_cells import (
    DATA_KINDS,
    Kind,
    TypedCell,
    is_gap,
    kind_of,
    parse_number,
    resembles_number,
)
from lagcount.reading.times.dates import parse_time
from lagcount.reading.typed_columns import Column, Labels, unreadable_date


@dataclass(frozen=True)
class Wanted:
    column: Column
    role: Literal["number", "time", "label"]
    decimal: str | None = None
    """None for a label, a date or a time of day."""
    labels: Labels | None = None


@dataclass(frozen=True)
class RowShape:
    """That of the rows under one header."""

    separator: str
    width: int
    anchors: tuple[int, ...]
    """The cells that hold a number or a time in the usual row."""
    widest: int
    indices: tuple[int, ...]
    """Of each wanted column."""

    def under(self, names: list[str], cells: list[str], wanted: list[Wanted]) -> "RowShape | None":
        """The shape under another header, from its first row. None if it lacks a column."""
        own = [item.column.name or "" for item in wanted]
        if not set(own) <= set(names):
            return None
        indices = tuple(map(names.index, own))
        anchors = tuple(i for i, cell in enumerate(cells) if kind_of(cell) in DATA_KINDS)
        return replace(self, width=len(cells), anchors=anchors, widest=len(cells), indices=indices)

    def is_prose(self, cells: list[str], units: list[str], missing: tuple[str, ...]) -> bool:
        first = self.anchors[0]
        if first >= len(cells) or not cells[first]:
            filled = [cells[index] for index in self.anchors if index < len(cells) and cells[index]]
            if filled:
                return len(cells) > 1 and all(_is_word(cell, missing) for cell in filled)
            # With all of its labels, it is a row with no values. A title has only one.
            is_labelled = first > 1 and all(cells[:first])
            return any(cells) and (len(cells) < self.width or (first > 0 and not is_labelled))
        cell = cells[first]
        if re.match(r"-?[0-9]", cell) and cell not in units:
            # Such as a date that does not exist.
            is_faulty = first not in self.indices or len(cells) == self.width > 1
            return not is_faulty and _is_word(cell, missing)
        return _is_word(cell, missing) or (cell in units and kind_of(cell) is Kind.WORD)

    def has_usual_width(self, cells: list[str]) -> bool:
        if self.separator == WHITESPACE and len(cells) <= self.anchors[-1]:
            return False
        # A further number means that the cells have shifted. A further word is a remark.
        surplus = [cell for cell in cells[self.widest :] if cell]
        if self.separator == WHITESPACE and len(cells) != self.width:
            kinds = [kind_of(cell) for cell in cells]
            if any(kinds[index] is Kind.WORD for index in self.anchors):
                return False
        return not surplus or kind_of(surplus[0]) is Kind.WORD


def _is_word(cell: str, missing: tuple[str, ...]) -> bool:
    return kind_of(cell) is Kind.WORD and cell not in missing and not resembles_number(cell)


@dataclass(frozen=True)
class CellReader:
    options: ReadOptions
    order: DateOrder
    epoch: float

    def read(self, number: int, cell: str, wanted: Wanted) -> float:
        if wanted.labels:
            return wanted.labels.code(cell)
        if is_gap(cell):
            return math.nan
        if wanted.decimal is None:
            if isinstance(cell, TypedCell) and cell.kind in (Kind.DATE, Kind.CLOCK):
                return cell.value - self.epoch * (cell.kind is Kind.DATE)
            if (moment := parse_time(cell, self.order, self.epoch)) is None:
                raise unreadable_date(f"line {number}", cell, wanted.column)
            return moment
        value = parse_number(cell, wanted.decimal)
        if value is not None and math.isfinite(value):
            return value
        if cell in self.options.missing:
            return math.nan
        where = f"line {number}: '{cell[:60]}' in '{wanted.column.label}'"
        if value is None and kind_of(cell) is Kind.NUMBER:
            raise InputError(
                f"{where} does not have the decimal mark '{wanted.decimal}' of the rest. Mend it, "
                "or give --decimal."
            )
        if wanted.role == "number" and value is None and resembles_number(cell):
            raise InputError(f"{where} is not a plain number. Export it without symbols or units.")
        way_out = f", or give --missing '{cell[:60]}' to make it a gap" * (wanted.role == "number")
        fault = "is not a number" if value is None else "is not finite"
        raise InputError(f"{where} {fault}. Mend it{way_out}.")
