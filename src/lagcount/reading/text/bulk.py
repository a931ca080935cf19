"""Read a block of plain rows at once with Arrow, or decline and leave it to the row reader."""

import re
from typing import Any

import numpy as np

from lagcount.arrays import Floats
from lagcount.reading.cells import GAP_WORDS
from lagcount.reading.text.lines import WHITESPACE
from lagcount.reading.text.rows import RowReader

_COMMENT_MARKS = b"#", b"@", b"%", b"!", b"//"
_ZONED = re.compile(r".*\d:\d\d.*(Z|[+-]\d\d(:?\d\d)?)")


def read_block(block: bytes, lines: int, reader: RowReader) -> Floats | None:
    """The values with one row a wanted column, if every line is a complete, ordinary row."""
    import pyarrow as pa

    layout, wanted = reader.layout, reader.wanted
    marks = {column.decimal for column in wanted} - {None}
    # A comment fails to convert, unless the first cell is one that is not converted.
    may_hide_comments = layout.anchors[0] > 0 or layout.separator == WHITESPACE
    if len(marks) > 1 or (may_hide_comments and any(mark in block for mark in _COMMENT_MARKS)):
        return None

    types: dict[int, Any] = {}
    for column in wanted:
        zone = "UTC" if _ZONED.fullmatch(column.column.cells[0]) else None
        types[column.index] = pa.float64() if column.decimal else pa.timestamp("us", zone)
    try:
        table = _parse(block, reader, types, str(marks.pop()))
    except (pa.ArrowInvalid, pa.ArrowKeyError):
        return None
    if table.num_rows != lines or not _rows_start_with_data(table, reader):
        return None
    values = np.array([_as_floats(table[f"{column.index}"]) for column in wanted])
    return None if np.isinf(values[0]).any() or not np.isfinite(values[1:]).all() else values


def _parse(block: bytes, reader: RowReader, types: dict[int, Any], decimal: str) -> Any:
    import pyarrow as pa
    from pyarrow import csv

    layout = reader.layout
    separator = layout.separator
    if separator == WHITESPACE:
        block = _single_spaced(block)
    types = {layout.anchors[0]: pa.string()} | types
    # With no times, an empty cell may be an empty row, which the row reader must judge.
    gaps = [word for word in GAP_WORDS if word or len(reader.wanted) > 1]
    return csv.read_csv(
        pa.py_buffer(block),
        csv.ReadOptions(column_names=[f"{index}" for index in range(layout.width)]),
        csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types={f"{index}": kind for index, kind in types.items()},
            include_columns=[f"{index}" for index in types],
            null_values=gaps,
            decimal_point=decimal,
        ),
    )


def _single_spaced(block: bytes) -> bytes:
    """Drop each space that pads a line or follows another."""
    characters = np.frombuffer(block.replace(b"\t", b" "), dtype=np.uint8)
    is_space, ends_word = characters == ord(" "), np.zeros(characters.size, dtype=bool)
    ends_word[1:] = characters[:-1] > ord(" ")
    return characters[~is_space | ends_word].tobytes().replace(b" \n", b"\n")


def _rows_start_with_data(table: Any, reader: RowReader) -> bool:
    """Whether no line is prose or a summary, when its first number is not among those wanted."""
    import pyarrow as pa
    import pyarrow.compute as pc

    first = table[f"{reader.layout.anchors[0]}"]
    if first.type != pa.string():
        return True
    return pc.all(pc.match_substring_regex(first, r"^ *[-+]?[.,]?\d")).as_py()


def _as_floats(column: Any) -> Floats:
    import pyarrow as pa

    if column.type != pa.float64():
        column = column.cast(pa.int64()).cast(pa.float64(), safe=False)
    return column.to_numpy()
