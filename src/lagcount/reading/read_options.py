"""How to read a series. The command's flags, the config's keys and the API's keywords alike."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, ValidationError

from lagcount.errors import InputError
from lagcount.settings import Count, Number, Positive, Settings, Text, Whole

DateOrder = Literal["dmy", "mdy"]
Transform = Literal["difference", "log_return", "abs", "square", "detrend"]
Period = Annotated[Number, Field(ge=2)]

_OTHER_SPELLINGS = {"diff": "difference", "log-return": "log_return", "absolute": "abs"}


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _as_texts(value: Any) -> list[str]:
    return [str(item).strip() for item in listed(value)]


def _as_transforms(value: Any) -> list[str]:
    return [_OTHER_SPELLINGS.get(name, name) for name in _as_texts(value)]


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
