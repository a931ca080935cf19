"""What a dialect may tell the reader of a text file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from lagcount.reading.formats.text.header import Header
from lagcount.reading.formats.text.text_lines import Line
from lagcount.reading.typed_columns import Purpose

# Gives the lines of a file afresh, for a dialect that must look past the first.
AllLines = Callable[[], Iterator[Line]]


@dataclass(frozen=True)
class TextDialect:
    note: str | None = None
    """What it did, for the user."""
    header: Header | None = None
    """In place of the one that the reader would look for."""
    purpose_of: Callable[[str], Purpose] = lambda name: "quantity"
    warm_up: int = 0
    """The first rows, which are no samples."""
    only_rows: Callable[[bytes], bytes] | None = None
    """Given a block of lines, it empties those that are not of the table."""
