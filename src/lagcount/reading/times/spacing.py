"""From the times of the rows to a step and the gaps between them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.runs import Run, read, slices
from lagcount.errors import InputError
from lagcount.reading.times.dates import DAY, HOUR, SECOND

_CHUNK, _MOST_CALENDAR_ROWS = 2**16, 2**20
# As shares of the step. Decimal years of monthly data wander by 8%.
_JITTER, _HARMLESS_JITTER, _COARSEST_ROUNDING = 0.1, 0.02, 0.26
_LONGEST_HOLIDAY = 10
_MOST_GAPS_PER_ROW, _GAPS_ALWAYS_ALLOWED = 100, 10**6
UNITS = {"day": DAY, "hour": HOUR, "minute": 60 * SECOND, "second": SECOND}

Place = Callable[[int], str]


class UnevenError(InputError):
    """The message has no way out yet, since that depends on the rows."""


@dataclass(frozen=True)
class Spacing:
    step: float
    unit: str | None
    gap_rows: Ints
    """The rows that follow a gap."""
    gap_sizes: Ints


def find_spacing(times: Run, epoch: float | None, place: Place) -> Spacing:
    """`times` rise. They are microseconds since `epoch`, or with None plain numbers."""
    rows, spacing = len(times), None
    if epoch is not None and rows <= _MOST_CALENDAR_ROWS:
        spacing = _by_calendar(read(times, 0, rows) + epoch, place)
    spacing = spacing or _by_steps(times, place, None if epoch is None else "second")
    if spacing.gap_sizes.sum() > most_gaps(rows):
        worst = spacing.gap_sizes.argmax()
        raise InputError(
            f"{place(spacing.gap_rows[worst])}: the times are uneven: they jump by "
            f"{spacing.gap_sizes[worst] + 1:,} steps. Mend the time, or give --evenly-spaced to "
            "close the gap."
        )
    return spacing


def most_gaps(rows: int) -> int:
    return max(_MOST_GAPS_PER_ROW * rows, _GAPS_ALWAYS_ALLOWED)


def _intervals(times: Run) -> Iterator[tuple[int, Floats, Floats]]:
    """For each chunk, its first row, its times and the interval after each."""
    for start, stop in slices(0, len(times) - 1, _CHUNK):
        chunk = read(times, start, stop + 1)
        with np.errstate(over="ignore", invalid="ignore"):
            intervals = np.diff(chunk)
        yield start, chunk, intervals


@np.errstate(all="ignore")
def _by_steps(times: Run, place: Place, unit: str | None) -> Spacing:
    _, head, intervals = next(_intervals(times))
    step = _typical_step(intervals)
    resolution = _resolution(head, step)
    tolerance = max(_JITTER * step, resolution * 1.001)
    scale = SECOND if unit == "second" else 1

    def uneven(row: int, interval: float) -> UnevenError:
        shown = [_in_words(value / scale, unit) for value in (interval, step)]
        return UnevenError(
            f"{place(row)}: the times are uneven: this row comes {shown[0]} after the last, where "
            f"the usual step is {shown[1]}."
        )

    rows, sizes, position = [np.empty(0, np.int64)], [np.empty(0, np.int64)], 0
    for start, chunk, intervals in _intervals(times):
        noise = max(intervals.max() - step, step - intervals.min())
        if noise <= _HARMLESS_JITTER * step:
            position += intervals.size
            continue
        multiples = np.maximum(np.rint(intervals / step), 1)
        errors = np.abs(intervals - multiples * step)
        noise = errors.max()
        wrong = ~((errors <= tolerance) & (multiples < 2**53))
        # Jitter scatters about an even grid. Uneven steps that merely look like it drift away.
        if not wrong.any() and noise > _HARMLESS_JITTER * step:
            grid = np.cumsum(multiples)
            drift = (chunk[1:] - chunk[0]) / (chunk[-1] - chunk[0]) * grid[-1] - grid
            wrong = (errors == noise) & (np.abs(drift).max() > 2 * tolerance / step)
        if not wrong.any() and start == 0 and np.mean(multiples == 1) < 0.5:
            wrong = multiples > 1
        if wrong.any():
            raise uneven(start + int(wrong.argmax()) + 1, intervals[wrong.argmax()])
        jumps = np.flatnonzero(multiples > 1)
        rows.append(start + jumps + 1)
        sizes.append(multiples[jumps].astype(np.int64) - 1)
        position += int(multiples.sum())
    step = shortest_decimal(
        (chunk[-1] - head[0]) / position / scale, noise=noise / position / scale
    )
    if unit == "second":
        step, unit = in_natural_unit(step)
    return Spacing(step, unit, np.concatenate(rows), np.concatenate(sizes))


def _typical_step(intervals: Floats) -> float:
    """The mean of the intervals that are a single step, which at least half must be."""
    median = np.quantile(intervals, 0.5, method="lower")
    single = intervals[np.abs(intervals / median - 1) < 0.4]
    return float(single.mean() if single.size else median)


def _resolution(times: Floats, step: float) -> float:
    """The rounding of printed or 32-bit times, if it is fine enough to be told from a gap."""
    if not 0 < step < np.inf:
        return 0.0
    coarsest = 10.0 ** np.floor(np.log10(_COARSEST_ROUNDING * step))
    printed = coarsest if np.abs(times / coarsest - np.rint(times / coarsest)).max() < 1e-3 else 0
    single = np.float32 if (times.astype(np.float32) == times).all() else np.float64
    stored = 2 * float(np.spacing(single(np.abs(times).max())))
    return float(min(max(printed, stored), _COARSEST_ROUNDING * step))


def shortest_decimal(step: float, noise: float) -> float:
    """The one that is the step to within its noise."""
    candidates = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(value for value in candidates if abs(value - step) <= max(noise, 1e-13 * step))


def in_natural_unit(seconds: float) -> tuple[float, str]:
    for unit, size in UNITS.items():
        if (seconds * SECOND / size).is_integer():
            return seconds * SECOND / size, unit
    return seconds, "second"


def largest_unit(microseconds: float) -> str:
    """The longest that fits in at least once, down to the second."""
    return next((name for name, size in UNITS.items() if microseconds >= size), "second")


def _in_words(amount: float, unit: str | None) -> str:
    if unit == "second":
        unit = largest_unit(amount * SECOND)
        amount *= SECOND / UNITS[unit]
    return f"{amount:.4g}" + (f" {unit}{'' if amount == 1 else 's'}" if unit else "")


def _by_calendar(moments: Floats, place: Place) -> Spacing | None:
    """Months and trading days, whose steps are even on the calendar but not on the clock."""
    elapsed = (moments - moments[0]) / DAY
    # Summer time moves a daily reading by an hour.
    if np.abs(elapsed - np.rint(elapsed)).max() > 1.01 / 24 and np.diff(elapsed).min() < 26:
        return None
    days = (np.floor(moments[0] / DAY) + np.rint(elapsed)).astype(np.int64).astype("datetime64[D]")
    if (days[1:] == days[:-1]).any():
        return None
    if _is_monthly(days):
        spacing = _whole_steps(days.astype("datetime64[M]"), place, "month")
        if spacing.step % 12 == 0:
            return replace(spacing, step=spacing.step / 12, unit="year")
        return spacing
    return _trading_days(days) or _whole_steps(days, place, "day")


def _whole_steps(stamps: np.ndarray, place: Place, unit: str) -> Spacing:
    return _by_steps(stamps.astype(np.int64).astype(np.float64), place, unit)


def _is_monthly(days: np.ndarray) -> bool:
    months, intervals = days.astype("datetime64[M]"), np.diff(days).astype(np.int64)
    if intervals.min() < 25 or (months[1:] == months[:-1]).any():
        return False
    wander = min(np.ptp((days - edge).astype(np.int64)) for edge in (months, months + 1))
    # The first or last working day of a month wanders by a long weekend.
    return bool(wander == 0 or (wander <= 4 and np.ptp(intervals) > 0))


def _trading_days(days: np.ndarray) -> Spacing | None:
    weekdays = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7) > 0
    if not weekdays[5:].any():
        weekdays[:5] = True
    elif days.size < 30 or weekdays.sum() < 5:
        return None
    intervals = np.busday_count(days[:-1], days[1:], weekmask=weekdays)
    skips_a_weekend = (intervals < np.diff(days).astype(np.int64)).any()
    if not skips_a_weekend or np.mean(intervals == 1) < 0.7:
        return None
    closures = np.flatnonzero(intervals - 1 > _LONGEST_HOLIDAY)
    return Spacing(1.0, "trading day", closures + 1, intervals[closures] - 1)
