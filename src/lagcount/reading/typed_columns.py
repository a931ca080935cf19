"""What every format looks like once it is open: columns, of which a few get loaded."""

import re
import shlex
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.runs import Run
from lagcount.errors import InputError
from lagcount.reading.read_options import DateOrder
from lagcount.reading.text_cells import Kind, parse_number
from lagcount.reading.times.dates import epoch_of

MOST_VALUES = 10**11
MOST_LABELS = 100_000
# Enough rows to tell what a column holds.
PREVIEW_ROWS = 1000
FOREIGN_CALENDAR = "If the rows are evenly spaced, as in a model's calendar, give --evenly-spaced."

# What a dialect knows of a column. `record` numbers the rows, and `sampler` describes a sampler.
Purpose = Literal["quantity", "time", "record", "sampler", "on request"]


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    """From 1."""
    name: str | None
    kind: Kind
    cells: Sequence[str]
    """The first rows, as text."""
    numbers: Floats
    """The first rows as numbers, with NaN where there is none."""
    unit: str | None = None
    other_names: tuple[str, ...] = ()
    """What the other rows of the header say, or the name of the array that it is part of."""
    is_index: bool = False
    """Whether the file says that it labels the rows, as a pandas index or a coordinate does."""
    is_run: bool = False
    """Whether it is a row of an array whose rows are runs."""
    folder: str = ""
    """The start of its name, in a file that holds a tree of datasets."""
    rows: int | None = None
    """Known in advance only for arrays, which may differ in length."""
    chains: int = 1
    """The runs that it holds side by side."""
    fault: str | None = None
    """Why it cannot be read, which matters only if it is chosen."""
    purpose: Purpose = "quantity"
    notes: Sequence[str] = ()
    """For whoever chooses it. Reading it may add some."""
    warm_up: int = 0
    """The first rows, which are no samples."""

    @cached_property
    def key(self) -> str:
        """Its name as lower-case words, without a folder or a unit."""
        name = without_unit((self.name or "").removeprefix(self.folder))
        return " ".join(re.findall(r"[^\W_]+", name.casefold()))

    @property
    def is_whole(self) -> bool:
        known = self.numbers[np.isfinite(self.numbers)]
        return known.size > 0 and bool((known == known.round()).all())

    @property
    def as_argument(self) -> str:
        """How to name it on a command line."""
        return shlex.quote(self.name or str(self.number))

    @property
    def label(self) -> str:
        return self.name or f"column {self.number}"


def without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[].*[)\]]$", "", name)


@dataclass(frozen=True)
class Request:
    """The columns to load."""

    numbers: list[Column]
    times: list[Column] = field(default_factory=list)
    labels: list[Column] = field(default_factory=list)
    order: DateOrder = "dmy"
    chain: int = 0
    are_apart: bool = False
    """Whether the numbers are separate quantities, so that a fault in one spares the rest."""

    @property
    def epoch(self) -> float:
        """What the dates among the times are counted from."""
        dates = (column.cells for column in self.times if column.kind is Kind.DATE)
        return epoch_of(next(dates, []), self.order)


@dataclass(frozen=True)
class Block:
    """Rows of a text file under a header that differs from the one before."""

    first_row: int
    line: int
    """That of the header."""
    names: list[str]
    left_out: int = 0
    """Its rows, if it lacks the columns that were asked for."""


class Labels:
    """The different values in a column of labels. Each stands as its place in `names`."""

    def __init__(self, column: Column) -> None:
        self._label, self._codes = column.label, dict[str, int]()

    @property
    def names(self) -> list[str]:
        return list(self._codes)

    def code(self, cell: str) -> int:
        if len(self._codes) > MOST_LABELS:
            raise InputError(
                f"'{self._label}' has more than the limit of {MOST_LABELS:,} different values. "
                "Name a column that labels the runs."
            )
        return self._codes.setdefault(plain_label(cell), len(self._codes))


def plain_label(cell: str) -> str:
    """1 and 1.0 are one label, since a gap turns a column of integers into floats."""
    label = " ".join(unicodedata.normalize("NFKC", cell).split())
    whole, point, zeros = label.partition(".")
    is_whole = point and not zeros.strip("0") and parse_number(whole, ".") is not None
    return whole if is_whole else label


@dataclass(frozen=True)
class Loaded:
    """A run for each column of the request, with NaN for a gap."""

    numbers: list[Run]
    times: list[Run]
    """Dates, durations and times of day are in microseconds."""
    labels: list[tuple[Run, Labels]]
    epoch: float = 0.0
    """What dates are counted from, in microseconds since 1970. So they keep their nanoseconds."""
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    """Where a row is, in words for a message."""
    notes: list[str] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    restarts: list[int] = field(default_factory=list)
    """The rows that follow a line of text."""
    faults: dict[Column, str] = field(default_factory=dict)
    """Why a column that was loaded apart is of no use."""


class Table(Protocol):
    columns: list[Column]

    def load(self, request: Request) -> Loaded:
        """Read whole columns."""

    def from_header(self, line_or_name: int | str) -> "Table | None":
        """The same file from a later header: the one on a line, or the first with a name."""


class UnreadableDateError(InputError):
    """A date that may yet read with day and month the other way round."""


def unreadable_date(where: str, cell: str, column: Column) -> UnreadableDateError:
    """Rows may be taken as they come only if nothing hints that a time recurs."""
    is_safe = len(set(column.cells)) == len(column.cells)
    is_foreign = column.kind is Kind.WORD or any(day in cell for day in ("02-29", "02-30"))
    way_out = FOREIGN_CALENDAR if is_safe and is_foreign else "Mend it."
    return UnreadableDateError(
        f"{where}: '{cell[:60]}' in '{column.label}' is not a date or a time. {way_out}"
    )


def check_length(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"{values:,} values is past the limit of {MOST_VALUES:,}. Thin or split the series."
        )
