"""How long ρ lasts, and its period if it rings.

τ_int = 1 + 2 Σ ρ says how well the mean is known. Where ρ swings below 0 its lobes cancel, and it
is 1 + 2 Σ |ρ| that says how long the series remembers.
"""

from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.coarse_series import CoarseSeries
from lagcount.estimates.cells import Cells

# A correlation counts as gone below this, and so does a swing.
_FAINT = 0.1
# In Bartlett's standard errors: for the best of dozens of lags, and for one that is foreseen.
_CLEAR, _EXPECTED = 3.5, 2
# A sinusoid has its trough at twice the lag at which it first falls to 0, and its peak at twice
# that. These leave room for damping and noise, and none for a later lobe that is noise itself.
_LATEST_TROUGH, _LATEST_PEAK = 3, 3
# ρ is taken from single samples if it is gone within this many cells.
_FEWEST_CELLS = 8


@dataclass(frozen=True)
class Ringing:
    """In samples."""

    period: float | None
    negative_area: float
    """Σ |ρ| over the lags at which it is negative, for as long as it stands clear of its noise."""


def find_ringing(cells: Cells, coarse: CoarseSeries) -> Ringing:
    """A long series may ring within its cells, which its excerpt shows, or far more slowly."""
    of_cells = _ringing(cells, coarse.variance)
    if not coarse.excerpt.size or (of_cells.period or 0) >= _FEWEST_CELLS * cells.stride:
        return of_cells
    excerpt = Cells.of_excerpt(coarse)
    if not excerpt.sums.any():
        return Ringing(None, 0.0)
    return _ringing(excerpt, float(np.square(excerpt.sums).sum() / excerpt.counts.sum()))


def _ringing(cells: Cells, variance: float) -> Ringing:
    rho = _correlation(cells, variance)
    if not (rho < 0).any():
        return Ringing(None, 0.0)
    gone = int(np.argmax(rho < _FAINT))
    noise = np.sqrt((1 + 2 * np.sum(rho[1:gone] ** 2)) / np.count_nonzero(cells.counts))
    period = _period(rho, gone, noise)

    # Once ρ is known to ring, its later lobes are expected, and need less evidence.
    last, errors = (int(period), _EXPECTED) if period else (gone - 1, _CLEAR)
    for lag in np.flatnonzero(np.abs(rho) > max(_FAINT, errors * noise)).tolist():
        if lag > _LATEST_TROUGH * max(last, gone):
            break
        last = max(last, lag)
    area = float(np.maximum(-rho[: last + 1], 0).sum())
    return Ringing(period and float(f"{period * cells.stride:.3g}"), area * cells.stride)


def _correlation(cells: Cells, variance: float) -> Floats:
    """Up to a third of the longest run. A lag with few pairs is filled in from its neighbours."""
    lags = np.arange(cells.lengths.max() // 3 + 1)
    products = cells.lagged_sums(cells.sums)[lags]
    if cells.counts.all():
        return products / (variance * np.square(cells.rows(cells.counts)).sum())
    pairs = cells.lagged_sums(cells.counts)[lags]
    is_paired = pairs > 0.1 * pairs[0]
    if not is_paired.any():
        return np.ones(1)
    return np.interp(lags, lags[is_paired], products[is_paired] / pairs[is_paired] / variance)


def _period(rho: Floats, gone: int, noise: float) -> float | None:
    """The lag of the peak after the first trough. An alternation at every step is no ringing."""
    trough = int(rho[: _LATEST_TROUGH * gone + 1].argmin())
    # A second trough may be the deeper, by chance or over a slow decay.
    first_lobe = rho[gone : trough + 1]
    if (rises := np.flatnonzero(first_lobe > 2 * _FAINT)).size:
        trough = gone + int(first_lobe[: rises[0]].argmin())
    later = rho[trough : _LATEST_PEAK * trough + 1]
    peak = trough + int(later.argmax())
    has_turned = 2 < peak < trough + later.size - 1
    swings = rho[trough] < -_FAINT and rho[peak] > _FAINT / 2
    if not (has_turned and swings and rho[peak] - rho[trough] > _CLEAR * np.sqrt(2) * noise):
        return None
    before, top, after = rho[peak - 1 : peak + 2]
    return float(peak + (after - before) / (2 * (2 * top - before - after)))
