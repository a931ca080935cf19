"""Read the rows of a text table one at a time. This is the definition; `bulk` is a shortcut."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.errors import InputError
from lagcount.reading.formats.text.header import Header, names_in
from lagcount.reading.formats.text.table_layout import Layout
from lagcount.reading.formats.text.text_lines import (
    WHITESPACE,
    Line,
    comment_text,
    is_blank,
    split,
    without_remark,
)
from lagcount.reading.read_options import DateOrder, ReadOptions
from lagcount.reading.text_cells import Kind, is_gap, kind_of, parse_number, resembles_number
from lagcount.reading.times.dates import parse_time
from lagcount.reading.typed_columns import Column, UnreadableDateError


@dataclass(frozen=True)
class Wanted:
    column: Column
    decimal: str | None
    """None for a date or a time of day."""

    @property
    def index(self) -> int:
        return self.column.number - 1


class RowReader:
    """`wanted` is the column of values, then those of the times."""

    def __init__(
        self,
        layout: Layout,
        header: Header,
        wanted: Sequence[Wanted],
        options: ReadOptions,
        order: DateOrder,
    ) -> None:
        self.layout, self.wanted, self.options = layout, wanted, options
        self._header, self._order = header, order
        self._headings = {text.strip() for _, text in layout.above}
        self._widest = max(layout.width, len(header.names))
        if layout.separator != WHITESPACE and not header.names:
            # With no header, short rows may be the usual ones. Settings beside the data are words.
            self._widest = max(len(row.cells) for row in layout.rows[:1] + layout.rows[-1:])
            self._widest = max(self._widest, layout.width)
        # Text and empty rows are harmless after the last row, so they wait for the next one.
        self.footer: list[Line] = []
        self._empty: list[int] = []
        self._is_double_spaced = len(layout.rows) > 3 and all(
            row.number == layout.rows[0].number + 2 * index for index, row in enumerate(layout.rows)
        )

    @property
    def is_waiting(self) -> bool:
        return bool(self.footer or self._empty)

    def read(self, lines: Iterable[Line]) -> tuple[Ints, Floats]:
        """The line number of each row, and its values with one row a wanted column."""
        numbers: list[int] = []
        rows: list[list[float]] = []
        for line in lines:
            row = self._read_line(*line)
            if row is None:
                continue
            if self.footer:
                raise self._not_a_row(*self.footer[0])
            if self._empty:
                self._check_empty_rows_are_gaps()
                numbers += self._empty
                rows += [[math.nan]] * len(self._empty)
                self._empty = []
            numbers.append(line[0])
            rows.append(row)
        return np.array(numbers, dtype=np.int64), np.array(rows).reshape(-1, len(self.wanted)).T

    def _read_line(self, number: int, text: str) -> list[float] | None:
        layout = self.layout
        if comment_text(text) is not None:
            self._check_same_columns(number, text)
            return None
        cells = split(without_remark(text), layout.separator)
        if not any(cells) and '"' not in text:
            could_be_gap = not is_blank(text) or (layout.width == 1 and not text)
            is_padding = self._is_double_spaced or self.options.empty_rows == "skip"
            if could_be_gap and len(self.wanted) == 1 and not is_padding:
                self._empty.append(number)
            return None
        if self._is_prose(cells):
            if text.strip() not in self._headings and len(self.footer) < 10**4:
                self.footer.append((number, text))
            return None
        if not self._has_usual_width(cells):
            # The last line of a program that was stopped may be cut short.
            if len(cells) < layout.width or self.footer:
                self.footer.append((number, text))
                return None
            raise self._not_a_row(number, text)
        cells += [""] * (self._widest - len(cells))
        if len(self.wanted) > 1 and all(is_gap(cells[wanted.index]) for wanted in self.wanted):
            return None
        return [self._read_cell(number, cells[wanted.index], wanted) for wanted in self.wanted]

    def _is_prose(self, cells: list[str]) -> bool:
        first = self.layout.anchors[0]
        if first >= len(cells) or not cells[first]:
            is_filled = any(cells[index] for index in self.layout.anchors if index < len(cells))
            return not is_filled and any(cells) and (len(cells) < self.layout.width or first > 0)
        cell = cells[first]
        if kind_of(cell) is not Kind.WORD or cell in self.options.missing:
            return False
        if re.match(r"-?[0-9]", cell) and all(wanted.index != first for wanted in self.wanted):
            return False
        return not resembles_number(cell) or cell in self._header.units

    def _has_usual_width(self, cells: list[str]) -> bool:
        if self.layout.separator == WHITESPACE and len(cells) <= self.layout.anchors[-1]:
            return False
        # A further number means that the cells have shifted. A further word is a remark.
        surplus = [cell for cell in cells[self._widest :] if cell]
        if self.layout.separator == WHITESPACE and len(cells) != self.layout.width:
            kinds = [kind_of(cell) for cell in cells]
            if any(kinds[index] is Kind.WORD for index in self.layout.anchors):
                return False
        return not surplus or kind_of(surplus[0]) is Kind.WORD

    def _read_cell(self, number: int, cell: str, wanted: Wanted) -> float:
        if is_gap(cell):
            return math.nan
        where = f"line {number}: '{cell[:60]}' in '{wanted.column.label}'"
        is_time = wanted is not self.wanted[0]
        if wanted.decimal is None:
            moment = parse_time(cell, self._order)
            if moment is None:
                raise UnreadableDateError(
                    f"{where} is not a date or a time. Mend it, or give --evenly-spaced."
                )
            return moment
        value = parse_number(cell, wanted.decimal)
        if value is not None and math.isfinite(value):
            return value
        if cell in self.options.missing:
            return math.nan
        if value is None and kind_of(cell) is Kind.NUMBER:
            raise InputError(
                f"{where} does not have the decimal mark '{wanted.decimal}' of the rest. Mend it, "
                "or give --decimal."
            )
        if not is_time and value is None and resembles_number(cell):
            raise InputError(f"{where} is not a plain number. Export it without symbols or units.")
        way_out = "--evenly-spaced" if is_time else f"--missing '{cell[:60]}' to make it a gap"
        fault = "is not a number" if value is None else "is not finite"
        raise InputError(f"{where} {fault}. Mend it, or give {way_out}.")

    def _not_a_row(self, number: int, text: str) -> InputError:
        cells, width = split(text, self.layout.separator), self.layout.width
        if self._is_prose(cells):
            return InputError(
                f"line {number}: '{text.strip()[:60]}' is text among the numbers. Mend "
                "it, give --missing if it marks a gap, or --first-line if the table starts later."
            )
        return InputError(
            f"line {number}: '{text.strip()[:60]}' has {len(cells)} cells where the table has "
            f"{width}. Mend it (write NaN for a gap), or check --separator and --decimal."
        )

    def _check_empty_rows_are_gaps(self) -> None:
        if self.options.empty_rows != "gap":
            raise InputError(
                f"line {self._empty[0]} is empty, and with no times it may be a missing value or "
                "only a blank row. Give --empty-rows gap or --empty-rows skip."
            )

    def _check_same_columns(self, number: int, comment: str) -> None:
        """A restarted program writes its header again, perhaps with other columns."""
        names, line = self._header.names, self._header.line
        if len(names) < 2 or comment.split()[:2] != line.split()[:2]:
            return
        again = names_in(comment, self.layout)
        if again and any(again[w.index : w.index + 1] != [names[w.index]] for w in self.wanted):
            raise InputError(
                f"line {number}: the header is repeated with other columns. Split the file there."
            )
