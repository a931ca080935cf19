"""What every format looks like once it is open: columns, of which a few get loaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from lagcount.arrays import Floats
from lagcount.counting.runs import Run
from lagcount.errors import InputError
from lagcount.reading.read_options import DateOrder
from lagcount.reading.text_cells import Kind

MOST_VALUES = 10**11
# Enough rows to tell what a column holds.
PREVIEW_ROWS = 1000


@dataclass(frozen=True)
class Column:
    number: int
    """From 1."""
    name: str | None
    kind: Kind
    cells: list[str]
    """The first rows, as text."""
    numbers: Floats
    """The first rows as numbers, with NaN where there is none."""
    unit: str | None = None
    other_names: tuple[str, ...] = ()
    """What the other rows of the header say."""

    @property
    def label(self) -> str:
        return self.name or f"column {self.number}"


class Table(Protocol):
    columns: list[Column]

    def load(self, values: Column, times: Sequence[Column], order: DateOrder) -> "Loaded":
        """Read whole columns. Dates and times of day come as microseconds."""


@dataclass(frozen=True)
class Loaded:
    values: Run
    times: list[Run]
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    """Where a row is, in words for a message."""
    notes: list[str] = field(default_factory=list)


class UnreadableDateError(InputError):
    """A date that may yet read with day and month the other way round."""


def check_length(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"{values:,} values is past the limit of {MOST_VALUES:,}. Thin or split the series."
        )
