"""Name the period of the cycles in a series, to the digits that the data fix."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lagcount.counting.coarse_series import CoarseSeries
from lagcount.estimates.cells import Cells
from lagcount.estimates.stationarity.cycles import Cycles, remove_cycles
from lagcount.estimates.stationarity.spectral_lines import Line

# A cycle with less of the variance than this is removed, but not worth a warning.
_LEAST_SHARE = 0.005
# A line with this share is named even if its phase wanders, so that an autoregression fits better.
_UNSTEADY_SHARE = 0.5
# A period of fewer cells may be the alias of a shorter one.
_FEWEST_CELLS = 4
# In standard errors, which assume white noise and so are too small for most series.
_TOLERANCE = 5
# In cycles over the whole record. Two periods that part by less fit it nearly alike.
_CALENDAR_PARTING = 0.3


@dataclass(frozen=True)
class Period:
    samples: float
    share: float
    """Of the variance."""
    is_fixed: bool
    """Whether the cycle keeps its shape, so that `--deseason` can remove it."""
    is_season: bool = False
    """Whether it is an echo at one lag, or a period of the calendar."""

    @property
    def is_cycle(self) -> bool:
        """Whether something drives it. Otherwise the series only rings."""
        return self.is_fixed or self.is_season


def find_period(cycles: Cycles, coarse: CoarseSeries) -> Period | None:
    """That of the strongest cycle. `cycles` are those of the coarse series."""
    stride = coarse.stride
    lines = [_per_sample(line, stride) for line in cycles.peaks]
    of_cells = _period(lines, cycles, coarse)
    if stride == 1 or (
        of_cells and of_cells.samples >= _FEWEST_CELLS * stride and not cycles.season
    ):
        return of_cells
    excerpt = Cells.of_excerpt(coarse)
    if not excerpt.sums.any():
        return None
    fine = remove_cycles(excerpt)
    sharpened = [_sharpened(line, lines, stride) for line in fine.peaks]
    is_resolved = of_cells and of_cells.samples > coarse.excerpt.size / 8
    return _period(sharpened, fine, coarse) or (of_cells if is_resolved else None)


def on_the_calendar(period: Period, calendar: Sequence[float], length: int) -> Period:
    """A day, a week or a year in place of a fitted period that the record cannot tell from it."""
    for samples in calendar:
        parting = abs(length / samples - length / period.samples)
        if 2 <= samples <= length / 2 and parting < _CALENDAR_PARTING:
            return replace(period, samples=float(f"{samples:.9g}"), is_season=True)
    return period


def _per_sample(line: Line, stride: int) -> Line:
    return replace(line, frequency=line.frequency / stride, stderr=line.stderr / stride)


def _period(lines: Sequence[Line], cycles: Cycles, coarse: CoarseSeries) -> Period | None:
    """`lines` are the peaks, in cycles a sample."""
    season, share = cycles.season, sum(line.variance for line in lines) / coarse.variance
    seasonal_share = season.variance / coarse.variance if season else 0.0
    is_pattern = bool(season and not season.echo)
    is_fixed = bool(cycles.lines) or is_pattern
    # Lines name a period that need not be whole, so they go first if they explain about as much.
    if share > max(0.8 * seasonal_share, _LEAST_SHARE if is_fixed else _UNSTEADY_SHARE):
        return Period(_fundamental(lines), min(share, 1.0), is_fixed)
    if season and seasonal_share > _LEAST_SHARE:
        samples = float(season.lag * cycles.rest.stride)
        return Period(samples, min(seasonal_share, 1.0), is_pattern, season.stands_alone)
    return None


def _sharpened(line: Line, aliases: Sequence[Line], stride: int) -> Line:
    """The whole series fixes a frequency better than an excerpt, but only up to its aliases."""
    nearest = round(line.frequency * stride) / stride
    for alias in aliases:
        frequency = nearest + math.copysign(alias.frequency, line.frequency - nearest)
        if (
            abs(frequency - line.frequency) < _TOLERANCE * line.stderr
            and alias.stderr < line.stderr
        ):
            return replace(line, frequency=frequency, stderr=alias.stderr)
    return line


def _fundamental(lines: Sequence[Line]) -> float:
    """The shortest period that has the strongest line, and most of the others, as harmonics."""
    strongest = max(lines, key=lambda line: line.variance)

    def explained(rank: int) -> float:
        # Any two lines are high harmonics of some long period, so only the low ones count.
        low = [
            line
            for multiple, line in _harmonics(lines, strongest, rank).items()
            if multiple <= 3 * rank
        ]
        others = sum(line.variance for line in low) - strongest.variance
        is_real = 2 * len(low) >= rank and others > _LEAST_SHARE * rank * strongest.variance
        return others if is_real else 0.0

    family = _harmonics(lines, strongest, max(range(1, 2 * len(lines) + 1), key=explained))
    precisions = [(multiple / line.stderr) ** 2 for multiple, line in family.items()]
    bases = [line.frequency / multiple for multiple, line in family.items()]
    period = 1 / float(np.average(bases, weights=precisions))
    return _rounded(period, 3 * period**2 / math.sqrt(sum(precisions)))


def _harmonics(lines: Sequence[Line], strongest: Line, rank: int) -> dict[int, Line]:
    """The lines at each multiple of the fundamental, if the strongest is at multiple `rank`."""
    base, error = strongest.frequency / rank, strongest.stderr / rank
    family: dict[int, Line] = {}
    for line in sorted(lines, key=lambda line: line.variance):
        multiple = max(round(line.frequency / base), 1)
        tolerance = _TOLERANCE * math.hypot(line.stderr, multiple * error)
        if abs(line.frequency - multiple * base) <= tolerance:
            family[multiple] = line
    return family


def _rounded(period: float, error: float) -> float:
    """To the fewest decimals within the error."""
    candidates = (round(period, decimals) for decimals in range(7))
    return float(
        next((near for near in candidates if abs(near - period) <= error), round(period, 6))
    )
