"""A text file as a table: look at its first lines, then load the chosen columns in blocks."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.progress import progress_bar
from lagcount.reading.cells import Kind
from lagcount.reading.dates import first_offset
from lagcount.reading.options import DateOrder, ReadOptions
from lagcount.reading.spool import Spool
from lagcount.reading.table import PREVIEW_ROWS, Column, Loaded
from lagcount.reading.text import bulk, lines
from lagcount.reading.text.columns import decimal_mark, describe_columns
from lagcount.reading.text.header import find_header
from lagcount.reading.text.layout import find_layout
from lagcount.reading.text.rows import RowReader, Wanted

_BLOCK = 2**23
# Below this, reading row by row is as quick as Arrow's start.
_SMALLEST_BULK = 2**16
_PREVIEW_BYTES, _LONGEST_PREAMBLE = 2**18, 10**5


class TextTable:
    def __init__(
        self,
        opener: lines.Opener,
        options: ReadOptions,
        size: int | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self._opener, self._options, self._size, self._notes = opener, options, size, list(notes)
        self._encoding = lines.detect_encoding(opener, options.encoding)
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
        with progress_bar("reading", self._size, unit="B") as bar:
            for first, block in self._blocks(_BLOCK, self._layout.rows[0].number):
                for numbers, columns in _read(block, first, reader):
                    places.extend(len(spools[0]), numbers)
                    for spool, column, offset in zip(spools, columns, offsets, strict=True):
                        spool.append(column + offset if offset else column)
                bar.update(len(block))
        notes = list(self._notes)
        if reader.footer:
            number, text = reader.footer[0]
            notes.append(f"The table ends before line {number}, which reads '{text.strip()[:60]}'.")
        if self._encoding == "cp1252" and not self._options.encoding:
            notes.append("The text was read as Windows-1252. If names look wrong, give --encoding.")
        return Loaded(spools[0], list(spools[1:]), places.describe, notes)

    def _decimal(self, column: Column) -> str:
        return self._options.decimal or decimal_mark(column, self._layout, self.columns)

    def _blocks(self, size: int, from_line: int) -> Iterator[tuple[int, bytes]]:
        """Blocks with the number of their first line."""
        first = 1
        for block in lines.blocks(self._opener, self._encoding, size):
            following = first + block.count(b"\n")
            if following > from_line:
                skipped = max(from_line - first, 0)
                yield first + skipped, block.split(b"\n", skipped)[-1] if skipped else block
            first = following

    def _preview(self) -> tuple[list[lines.Line], bool]:
        """Lines up to well inside the table, and whether they are all of the file."""
        preview: list[lines.Line] = []
        rows = characters = 0
        for first, block in self._blocks(_PREVIEW_BYTES, self._options.first_line or 1):
            for line in lines.numbered(block, first):
                is_full = rows > 1.2 * PREVIEW_ROWS or (characters > _PREVIEW_BYTES and rows > 60)
                if is_full or len(preview) > _LONGEST_PREAMBLE:
                    return preview, False
                preview.append(line)
                if lines.comment_text(line[1]) is None and any(map(str.isdigit, line[1])):
                    rows, characters = rows + 1, characters + len(line[1])
        return preview, True


def _read(block: bytes, first: int, reader: RowReader) -> Iterator[tuple[Ints, Floats]]:
    """Halve a block that Arrow declines, so that one odd line slows only its neighbours."""
    if len(block) >= _SMALLEST_BULK and not reader.is_waiting:
        count = block.count(b"\n")
        columns = bulk.read_block(block, count, reader)
        if columns is not None:
            yield np.arange(first, first + count), columns
            return
    middle = block.find(b"\n", len(block) // 2) + 1
    if len(block) < 2 * _SMALLEST_BULK or middle == len(block) or block.count(b'"', 0, middle) % 2:
        yield reader.read(lines.numbered(block, first))
    else:
        yield from _read(block[:middle], first, reader)
        yield from _read(block[middle:], first + block.count(b"\n", 0, middle), reader)


class _LineNumbers:
    """The line of each row, stored only where lines were skipped."""

    def __init__(self) -> None:
        self._rows: list[int] = []
        self._shifts: list[int] = []

    def extend(self, first_row: int, numbers: Ints) -> None:
        shifts = numbers - np.arange(first_row, first_row + numbers.size)
        changes = np.flatnonzero(np.diff(shifts, prepend=-1))
        self._rows += (first_row + changes).tolist()
        self._shifts += shifts[changes].tolist()

    def describe(self, row: int) -> str:
        shift = self._shifts[bisect_right(self._rows, row) - 1]
        return f"line {row + shift} (row {row + 1})"
