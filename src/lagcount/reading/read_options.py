"""How to read a series. The command's flags, the config's keys and the API's keywords alike."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from lagcount.errors import InputError
from lagcount.reading.text_cells import parse_number
from lagcount.reading.times.dates import DateOrder
from lagcount.settings import Count, Number, Positive, SettingError, Settings, Text, Whole

Transform = Literal["difference", "log_return", "abs", "square", "detrend", "cos", "sin"]
Period = Annotated[Number, Field(ge=2)]

_SLOT_UNITS = {
    "ns": 1e-9, "[uµ]s": 1e-6, "ms": 1e-3, "s|sec|seconds?": 1, "m|min|minutes?": 60,
    "h|hr|hours?": 3600, "d|days?": 86_400, "w|weeks?": 604_800,
}  # fmt: skip
_EXCLUSIONS = {"resample": ("evenly_spaced", "weights", "row_by_row"), "weights": ("row_by_row",)}
_OTHER_SPELLINGS = {"diff": "difference", "log-return": "log_return", "absolute": "abs"}


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _as_texts(value: Any) -> list[str]:
    return [str(item).strip() for item in listed(value)]


def _as_transforms(value: Any) -> list[str]:
    return [_OTHER_SPELLINGS.get(name, name) for name in _as_texts(value)]


def _as_conditions(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{key}={wanted}" for key, choices in value.items() for wanted in listed(choices)]
    conditions = _as_texts(value)
    if not all("=" in condition for condition in conditions):
        raise ValueError("must be written COLUMN=VALUE")
    return conditions


def _as_slot(value: Any) -> str:
    slot_length(str(value))
    return str(value)


def slot_length(text: str) -> tuple[float, float | None]:
    """The number in a length such as `15min`, and the seconds in its unit if it has one."""
    parts = re.fullmatch(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)\s*([a-zµ]*)\s*", text, re.IGNORECASE)
    # A capital M is a month to some tools, and a minute to others.
    word = parts[2].lower() if parts and parts[2] != "M" else "?"
    seconds = next((size for names, size in _SLOT_UNITS.items() if re.fullmatch(names, word)), None)
    if not parts or not 0 < float(parts[1]) < math.inf or (word and not seconds):
        raise ValueError("must be a number above 0, or a length such as 30s, 15min, 6h, 1d or 2w")
    return float(parts[1]), seconds


def _as_skip(value: Any) -> int | str:
    if isinstance(value, str) and value == "auto":
        return value
    try:
        return TypeAdapter(Whole).validate_python(value)
    except ValidationError:
        raise ValueError("must be a whole number from 0, or auto") from None


class ReadOptions(Settings):
    column: int | str | None = None
    """The column of values, by name or by number from 1."""
    missing: Annotated[tuple[str, ...], BeforeValidator(_as_texts)] = ()
    """Numbers or words that mark a gap."""
    time: int | str | None = None
    """The column of times, if it is not found unaided."""
    step: Positive | None = None
    """The time between samples, in place of what the time column gives."""
    time_unit: Text | None = None
    """The unit of the step."""
    evenly_spaced: bool = False
    """Ignore the times, and take the rows as evenly spaced in the order given."""
    resample: Annotated[str, BeforeValidator(_as_slot)] | None = None
    """Average the rows in slots of this length, from the first time."""
    where: Annotated[tuple[str, ...], BeforeValidator(_as_conditions)] = ()
    """COLUMN=VALUE. A row must meet one condition for each column that is named."""
    runs_by: int | str | None = None
    """The column each of whose values is a run."""
    runs_are: Literal["columns", "rows", "tables"] | None = None
    """Each of those is a run."""
    table: Count | None = None
    """One of several tables, from 1. One ends where the header changes or the time starts again."""
    repeats: Literal["first", "last"] | None = None
    """Which row to keep where a time recurs with another value."""
    weights: int | str | None = None
    """The column that says how many samples each row stands for."""
    row_by_row: bool = False
    """A row holds consecutive samples, as in a table of years by months."""
    wrap: Positive | None = None
    """The values are angles, with this for a whole turn."""
    skip: Annotated[int | Literal["auto"], PlainValidator(_as_skip)] = 0
    """Samples to drop from the start of each run, as a burn-in. `auto` finds how many."""
    transform: Annotated[tuple[Transform, ...], BeforeValidator(_as_transforms)] = ()
    """Applied to each run, in order."""
    deseason: Annotated[tuple[Period, ...], BeforeValidator(listed)] = ()
    """The periods, in samples, of cycles to remove from each run after the transforms."""
    sheet: Text | None = None
    """The sheet of a workbook."""
    encoding: str | None = None
    """The encoding of a text file that is neither Unicode nor Windows-1252."""
    separator: str | None = None
    """One character, `tab` or `space`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    date_order: DateOrder | None = None
    """Whether 01/02/2024 has the day or the month first."""
    first_line: Count | None = None
    """The line of the header or the first row. Lines above it are ignored."""
    empty_rows: Literal["gap", "skip"] | None = None
    """What an empty row means, in a table with no times."""

    @property
    def missing_numbers(self) -> list[float]:
        numbers = (parse_number(text, "," if "," in text else ".") for text in self.missing)
        return [number for number in numbers if number is not None]

    @model_validator(mode="after")
    def _options_fit_together(self) -> Self:
        for key, others in _EXCLUSIONS.items():
            for other in others:
                if getattr(self, key) and getattr(self, other):
                    raise SettingError(key, f"cannot go with {other}. Give one of them.")
        if self.runs_are in ("columns", "rows") and (self.row_by_row or self.weights):
            raise SettingError(
                "runs_are", "cannot go with row_by_row or weights. Give one of them."
            )
        if self.runs_are == "tables" and self.table:
            raise SettingError("runs_are", "tables cannot go with table. Give one of them.")
        return self


@contextmanager
def flags_as_keys() -> Iterator[None]:
    """Messages name the command's flags. Outside the command, name the keys too."""
    try:
        yield
    except InputError as error:
        flags = "|".join(key.replace("_", "-") for key in ReadOptions.model_fields)
        named = dict.fromkeys(re.findall(rf"--({flags})\b", str(error)))
        keys = ", ".join(f"`{flag.replace('-', '_')}`" for flag in named)
        hint = f"\n(In Python and in the config, write {keys}.)" if keys else ""
        raise InputError(f"{error}{hint}") from None
