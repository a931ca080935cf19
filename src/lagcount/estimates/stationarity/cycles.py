"""Take the cycles out of a series, so that they neither raise nor hide its memory.

A fixed cycle adds to the variance, and nothing to S(0). It is removed as lines in the spectrum, one
by one, or as a pattern that repeats after a whole number of cells. A cycle that drifts is a
seasonal autoregression, x_t = Φ x_{t−s} + …, which multiplies S(0) by 1/(1 − Φ)². Each is believed
only if the models of `model_average` fit what is left better, by more than a search through noise
would gain. So a damped oscillation is no cycle.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from lagcount.estimates.cells import Cells
from lagcount.estimates.mean.model_average import ModelAverage, average_models
from lagcount.estimates.stationarity import spectral_lines
from lagcount.estimates.stationarity.spectral_lines import Line

# The chance of finding a cycle in noise. Lower misses faint ones, which matter little.
_LEVEL = 1e-3
# A saw has dozens of harmonics, and removing one may help only once the next is gone too.
_MOST_LINES, _PATIENCE = 64, 2
# A shorter season is a line or a low order of autoregression. Three of this one need 12 cells.
_FEWEST_CELLS, _SHORTEST_SEASON = 12, 4
# A weaker echo changes S(0) by under 40%, which the models follow unaided at short lags.
_WEAKEST_ECHO = 0.15
# A divisor of the best lag is the period if it has this share of its correlation. Lower
# would take a strong harmonic for the fundamental.
_ALIKE = 0.6
# For each mean of a pattern, beyond what noise gains by it. With none, echoes pass for patterns.
_PATTERN_COST = 0.5


@dataclass(frozen=True)
class Season:
    lag: int
    """s, in cells."""
    echo: float
    """Φ, or 0 for a fixed pattern."""
    variance: float
    """What it explains."""
    gain: float
    """S(0) over that of the rest."""
    stands_alone: bool = True
    """Whether no shorter lag is nearly as correlated. Resonances give an echo too, among many."""


@dataclass(frozen=True)
class Cycles:
    rest: Cells
    """The series without them."""
    models: ModelAverage
    """Of the rest."""
    cost: float = 0.0
    lines: tuple[Line, ...] = ()
    season: Season | None = None
    offset: float = 0.0
    """What unfinished cycles add to the mean."""
    peaks: tuple[Line, ...] = ()
    """The lines that stand out, even if a season or an autoregression explains them better."""

    @property
    def gain(self) -> float:
        """S(0) over that of the rest."""
        return self.season.gain if self.season else 1.0

    @property
    def score(self) -> float:
        return self.models.evidence - self.cost

    def less(self, rest: Cells, cost: float, **changes: Any) -> "Cycles":
        """With one more part removed."""
        models = average_models(rest)
        return replace(self, rest=rest, models=models, cost=self.cost + cost, **changes)


def remove_cycles(cells: Cells) -> Cycles:
    plain = Cycles(cells, average_models(cells))
    if cells.lengths.max() < _FEWEST_CELLS:
        return plain
    lined = _without_lines(plain)
    choices = [lined, *_without_season(plain)]
    if lined.lines:
        choices += _without_season(lined)
    return replace(max(choices, key=lambda choice: choice.score), peaks=lined.peaks)


def _without_lines(plain: Cycles) -> Cycles:
    best = latest = plain
    while len(latest.lines) < min(len(best.lines) + _PATIENCE, _MOST_LINES):
        frequency, height, runs = spectral_lines.highest_peak(latest.rest)
        cost = float(scipy.special.gammainccinv(runs, _LEVEL / plain.rest.lengths.max()))
        if height < cost:
            break
        line, curve = spectral_lines.fit_line(latest.rest, frequency)
        offset = latest.offset + float(np.average(curve, weights=plain.rest.counts))
        latest = latest.less(
            latest.rest.less(curve), cost, lines=(*latest.lines, line), offset=offset
        )
        best = max(best, latest, key=lambda choice: choice.score)
    return replace(best, peaks=best.lines or latest.lines[:1])


def _without_season(cycles: Cycles) -> Iterator[Cycles]:
    """Try the lag at which the series is most correlated, once its correlation at lag 1 is gone."""
    cells = cycles.rest
    level = cells.within_runs
    whitened = _filtered(level, 1, _echo(level, 1)[0])
    lags = np.arange(_SHORTEST_SEASON, cells.lengths.max() // spectral_lines.FEWEST_CYCLES + 1)
    covariances = whitened.lagged_sums(whitened.sums)
    highest = lags[covariances[lags].argmax()]
    # A fixed pattern is as correlated at every multiple of its period, so take the first.
    is_alike = (highest % lags == 0) & (covariances[lags] >= _ALIKE * covariances[highest])
    lag = int(lags[is_alike].min(initial=highest))
    echo, significance = _echo(whitened, lag)
    if significance > -scipy.special.ndtri(_LEVEL / lags.size):
        yield _without_pattern(cycles, lag)
        if echo > _WEAKEST_ECHO:
            between = np.abs(covariances[2 : lag - 1]).max()
            yield _without_echo(cycles, lag, echo, between < _ALIKE * covariances[lag])


def _without_pattern(cycles: Cycles, lag: int) -> Cycles:
    """Less the mean at each phase, in each run of two cycles or more."""
    cells = cycles.rest
    is_used = (cells.counts > 0) & (cells.lengths >= 2 * lag)[cells.runs]
    places, phases = np.unique((cells.runs * lag + cells.times % lag)[is_used], return_inverse=True)
    means = np.bincount(phases, cells.sums[is_used]) / np.bincount(phases, cells.counts[is_used])
    runs = np.unique(places // lag, return_inverse=True)[1]
    curve = np.zeros(cells.runs.size)
    levels = np.bincount(runs, means) / np.bincount(runs)
    curve[is_used] = (means - levels[runs])[phases]
    fitted, present = places.size - runs.max() - 1, np.count_nonzero(cells.counts)
    # The means take their share of the noise with them, but none of it at frequency 0.
    gain = present / (present - fitted)
    cost = present * np.log(gain) / 2 + _PATTERN_COST * fitted + 2 + np.log(lag)
    season = Season(lag, 0.0, float(np.average(curve**2, weights=cells.counts)), gain)
    offset = cycles.offset + float(np.average(curve, weights=cells.counts))
    return cycles.less(cells.less(curve), cost, season=season, offset=offset)


def _without_echo(cycles: Cycles, lag: int, echo: float, stands_alone: bool = True) -> Cycles:
    cells = cycles.rest
    paired, is_present = cells.has_partner(lag).sum(), cells.counts > 0
    gain = (1 - echo * paired / np.sum(cells.times[is_present] >= lag)) ** -2
    season = Season(
        lag, echo, echo**2 * cells.squares.sum() / cells.counts.sum(), gain, stands_alone
    )
    # The price of choosing the lag, and the Jacobian of the scaling in `_filtered`.
    cost = 2 + np.log(lag) - np.log(1 - echo**2) / 2 * (is_present.sum() - paired)
    return cycles.less(_filtered(cells, lag, echo).centred(), cost, season=season)


def _echo(cells: Cells, lag: int) -> tuple[float, float]:
    """The correlation at a lag, and the same in standard errors.

    Those come from the products themselves, so two spikes that happen to be a lag apart prove
    nothing.
    """
    is_paired = cells.has_partner(lag)
    later, earlier = cells.sums[is_paired], np.roll(cells.sums, lag)[is_paired]
    products = later * earlier
    if not products.any():
        return 0.0, 0.0
    echo = 2 * products.sum() / np.sum(later**2 + earlier**2)
    return float(np.clip(echo, -0.99, 0.99)), float(products.sum() / np.sqrt(np.sum(products**2)))


def _filtered(cells: Cells, lag: int, echo: float) -> Cells:
    """x_t − Φ x_{t−s}. A value with no partner is scaled to match, as Prais and Winsten do."""
    paired = cells.sums - echo * np.roll(cells.sums, lag)
    alone = np.sqrt(1 - echo**2) * cells.sums
    return cells.with_sums(np.where(cells.has_partner(lag), paired, alone))
