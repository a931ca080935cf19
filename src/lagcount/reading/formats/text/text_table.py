"""A text file as a table: look at its first lines, then load the chosen columns in blocks."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.runs import map_ahead, thread_count
from lagcount.progress import progress_bar
from lagcount.reading.formats.spool import Spool
from lagcount.reading.formats.text import bulk_rows, text_lines
from lagcount.reading.formats.text.column_kinds import decimal_mark, describe_columns
from lagcount.reading.formats.text.header import find_header
from lagcount.reading.formats.text.row_reader import RowReader, Wanted
from lagcount.reading.formats.text.separators import find_layout
from lagcount.reading.read_options import DateOrder, ReadOptions
from lagcount.reading.text_cells import Kind
from lagcount.reading.times.dates import first_offset
from lagcount.reading.typed_columns import PREVIEW_ROWS, Column, Loaded

_BLOCK, _MOST_THREADS = 2**20, 8
# Below this, reading row by row is quicker than loading the compiled loop.
_SMALLEST_BULK = 2**14
_PREVIEW_BYTES, _LONGEST_PREAMBLE = 2**18, 10**5


class TextTable:
    def __init__(
        self,
        opener: text_lines.Opener,
        options: ReadOptions,
        size: int | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self._opener, self._options, self._size, self._notes = opener, options, size, list(notes)
        self._encoding = text_lines.detect_encoding(opener, options.encoding)
        preview, is_whole_file = self._preview()
        self._layout = find_layout(preview, options)
        self._header = find_header(self._layout)
        self.columns = describe_columns(self._layout, self._header, options.decimal, is_whole_file)

    def load(self, values: Column, times: Sequence[Column], order: DateOrder) -> Loaded:
        wanted = [Wanted(values, self._decimal(values))]
        wanted += [Wanted(c, self._decimal(c) if c.kind is Kind.NUMBER else None) for c in times]
        offsets = [0 if w.decimal else first_offset(w.column.cells[0], order) for w in wanted]
        reader = RowReader(self._layout, self._header, wanted, self._options, order)
        spools, places = [Spool() for _ in wanted], _LineNumbers()
        for numbers, columns in self._stretches(reader):
            places.extend(len(spools[0]), numbers)
            for spool, column, offset in zip(spools, columns, offsets, strict=True):
                spool.append(column + offset if offset else column)
        notes = list(self._notes)
        if reader.footer:
            number, text = reader.footer[0]
            notes.append(f"The table ends before line {number}, which reads '{text.strip()[:60]}'.")
        if self._encoding == "cp1252" and not self._options.encoding:
            notes.append("The text was read as Windows-1252. If names look wrong, give --encoding.")
        return Loaded(spools[0], list(spools[1:]), places.describe, notes)

    def _decimal(self, column: Column) -> str:
        return self._options.decimal or decimal_mark(column, self._layout, self.columns)

    def _blocks(self, size: int, from_line: int) -> Iterator[bytes]:
        skipped = from_line - 1
        for block in text_lines.blocks(self._opener, self._encoding, size):
            *dropped, kept = block.split(b"\n", skipped)
            skipped -= len(dropped)
            if kept:
                yield kept

    def _stretches(self, reader: RowReader) -> Iterator[tuple[int | Ints, Floats]]:
        def scan(block: bytes) -> tuple[bytes, bulk_rows.Scan | None]:
            return block, bulk_rows.scan(block, reader) if len(block) >= _SMALLEST_BULK else None

        first = self._layout.rows[0].number
        blocks = self._blocks(_BLOCK, first)
        with progress_bar("reading", self._size, unit="B") as bar:
            for block, found in map_ahead(scan, blocks, min(thread_count(None), _MOST_THREADS)):
                yield from _rows(block, first, found, reader)
                first += found.is_plain.size if found else block.count(b"\n")
                bar.update(len(block))

    def _preview(self) -> tuple[list[text_lines.Line], bool]:
        """Lines up to well inside the table, and whether they are all of the file."""
        preview: list[text_lines.Line] = []
        rows = characters = 0
        first = self._options.first_line or 1
        for block in self._blocks(_PREVIEW_BYTES, first):
            for line in text_lines.numbered(block, first):
                is_full = rows > 1.2 * PREVIEW_ROWS or (characters > _PREVIEW_BYTES and rows > 60)
                if is_full or len(preview) > _LONGEST_PREAMBLE:
                    return preview, False
                preview.append(line)
                if text_lines.comment_text(line[1]) is None and any(map(str.isdigit, line[1])):
                    rows, characters = rows + 1, characters + len(line[1])
            first += block.count(b"\n")
        return preview, True


def _rows(
    block: bytes, first: int, found: bulk_rows.Scan | None, reader: RowReader
) -> Iterator[tuple[int | Ints, Floats]]:
    """Stretches of rows, each with the number of every line, or of the first if none is skipped."""
    changes = np.flatnonzero(np.diff(found.is_plain)) + 1 if found else np.empty(0, int)
    if found is None or (changes.size and _has_broken_cell(block, found)):
        yield reader.read(text_lines.numbered(block, first))
        return
    for start, stop in pairwise([0, *changes.tolist(), found.is_plain.size]):
        # A row that follows text or an empty row is for the row reader to judge.
        plain_from = start + reader.is_waiting if found.is_plain[start] else stop
        if plain_from > start:
            text = block[found.starts[start] : found.starts[plain_from]]
            yield reader.read(text_lines.numbered(text, first + start))
        if plain_from < stop:
            yield first + plain_from, found.values[:, plain_from:stop]


def _has_broken_cell(block: bytes, found: bulk_rows.Scan) -> bool:
    """Whether a quoted cell holds a line break, so that its second line only looks like a row."""
    odd = np.flatnonzero(~found.is_plain).tolist() if b'"' in block else []
    return any(block.count(b'"', found.starts[line], found.starts[line + 1]) % 2 for line in odd)


class _LineNumbers:
    """The line of each row, stored only where lines were skipped."""

    def __init__(self) -> None:
        self._rows: list[int] = []
        self._shifts: list[int] = []

    def extend(self, first_row: int, lines: int | Ints) -> None:
        numbers = np.atleast_1d(lines)
        shifts = numbers - np.arange(first_row, first_row + numbers.size)
        changes = np.flatnonzero(np.diff(shifts, prepend=-1))
        self._rows += (first_row + changes).tolist()
        self._shifts += shifts[changes].tolist()

    def describe(self, row: int) -> str:
        shift = self._shifts[bisect_right(self._rows, row) - 1]
        return f"line {row + shift} (row {row + 1})"
