"""The time axis. See section 4.4 of the CF conventions."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import cftime
import numpy as np

from lagcount.counting.runs import Run
from lagcount.global_state import ignoring
from lagcount.reading.dialects.cf_values import text_of
from lagcount.reading.run_views import View
from lagcount.reading.typed_columns import PREVIEW_ROWS

_REAL_CALENDARS = "standard", "gregorian", "proleptic_gregorian"
_FIRST_GREGORIAN_YEAR, _SHORTEST_MONTH = 1583, 28
# By how the name of a unit begins.
_MICROSECONDS = {
    "nano": 1e-3, "micro": 1, "mil": 1e3, "ms": 1e3, "s": 1e6, "min": 6e7, "h": 36e8, "d": 864e8,
}  # fmt: skip


def is_time_axis(attributes: Mapping[Any, Any]) -> bool:
    axis, name, units = (text_of(attributes.get(key)) for key in ("axis", "standard_name", "units"))
    return axis.upper() == "T" or name == "time" or " since " in units


def as_dates(counts: Run, attributes: Mapping[Any, Any]) -> Run:
    """From numbers in a unit such as `days since 1950-01-01`. Others stay as they are.

    So do `months since 1960`, which have no fixed length, and are even as plain numbers.
    """
    unit, _, origin = text_of(attributes.get("units")).strip().partition(" since ")
    calendar = text_of(attributes.get("calendar")).lower() or "standard"
    tick = next((size for key, size in _MICROSECONDS.items() if unit.lower().startswith(key)), 0)
    head = counts[:PREVIEW_ROWS]
    if not (origin and tick and head.dtype.kind in "iuf" and np.isfinite(head).any()):
        return counts
    first = head[np.isfinite(head)][0]
    # A float holds an hour as a fraction of a day only nearly.
    blur = 4 * tick * float(np.spacing(abs(first))) if head.dtype.kind == "f" else 0
    grain = next((size for size in (1, 10**3, 10**6, 60 * 10**6) if size >= blur), 1)
    if not (start := _date(round(float(first) * tick / grain) * grain, origin, calendar)):
        return counts

    exact = np.float64 if head.dtype.kind == "f" else np.int64

    @np.errstate(invalid="ignore")
    def elapsed(start: int, stop: int) -> np.ndarray:
        grains = (
            np.subtract(counts[start:stop], first, dtype=exact, casting="unsafe")
            * float(tick)
            / grain
        )
        return (np.rint(grains) * grain).astype("m8[us]")

    if calendar in _REAL_CALENDARS and _FIRST_GREGORIAN_YEAR <= start.year <= 9999:
        moment = np.datetime64(start.isoformat(), "us")
        return View(len(counts), lambda *span: moment + elapsed(*span))
    return without_calendar(View(len(counts), lambda *span: start + elapsed(*span).astype(object)))


def _date(microseconds: int, origin: str, calendar: str) -> Any:
    # Some files count from a day that the Gregorian reform left out.
    for each in (calendar, "proleptic_gregorian")[: 1 + (calendar in _REAL_CALENDARS)]:
        with suppress(ValueError, OverflowError, TypeError), ignoring(cftime.CFWarning):
            return cftime.num2date(microseconds, f"microseconds since {origin}", each)
    return None


def without_calendar(run: Run) -> Run:
    """Dates of a model's calendar, as months if that is their step, and else as time elapsed."""
    head = run[:PREVIEW_ROWS]
    if not (len(head) and hasattr(head[0], "calendar")):
        return run
    if _is_monthly(head):
        return View(len(run), partial(_months, run))
    return View(len(run), lambda start, stop: (run[start:stop] - head[0]).astype("m8[us]"))


def _is_monthly(dates: np.ndarray) -> bool:
    """A step of 30 days is as long as a month, but wanders through the months."""
    days = np.diff(dates).astype("m8[us]") / np.timedelta64(1, "D")
    if not days.size or days.min() < _SHORTEST_MONTH:
        return False
    return bool((days % days.min()).any()) or len({date.day for date in dates}) == 1


def _months(run: Run, start: int, stop: int) -> np.ndarray:
    return np.array([12 * (date.year - 1970) + date.month - 1 for date in run[start:stop]], "M8[M]")
