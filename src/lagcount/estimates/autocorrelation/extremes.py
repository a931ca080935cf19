"""How long the extreme values of a series last, from the contributions of its outermost bins."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.tally import Tally
from lagcount.estimates import jackknife

# The outermost bins that hold this share of the variance stand for the values never seen. Fewer
# would be too noisy, and more would be ordinary values.
_EXTREME_SHARE = 0.05
# The test takes this share of the values, or this many if that is more. A smaller share is
# nearer the unseen values, and noisier.
_TESTED_SHARE, _FEWEST_TESTED = 0.01, 20
# In standard errors. About one light-tailed series in a hundred passes it by chance.
_CLEAR = 2.5


@dataclass(frozen=True)
class Extremes:
    lasting: int
    """1 if they clearly last longer than the other values, −1 if clearly less long, or else 0."""
    sums: Floats
    """[section, lag]: the lagged products of the pairs that start in `extreme_bins`."""

    @classmethod
    def of(cls, tally: Tally) -> Self:
        return cls(
            lasting_against_the_rest(tally),
            tally.sums.contributions[:, extreme_bins(tally)].sum(axis=1),
        )


def extreme_bins(tally: Tally) -> np.ndarray:
    variances = tally.sums.contributions[:, :, 0].sum(axis=0)
    return _outermost(_distances(tally), variances, _EXTREME_SHARE * variances.sum())


@np.errstate(invalid="ignore", divide="ignore")
def lasting_against_the_rest(tally: Tally) -> int:
    """The sign of a clear change for the extremes in the slope of x_{i+τ} on x_i, at the first lag.

    Each pair is divided by the size of its bin, so that one long excursion cannot decide alone.
    """
    if tally.tensor.lags.size < 2:
        return 0
    distances, counts = _distances(tally), np.diagonal(tally.tensor.counts[0])
    wanted = max(_TESTED_SHARE * counts.sum(), _FEWEST_TESTED)
    is_extreme = np.isin(np.arange(counts.size), _outermost(distances, counts, wanted))
    weights = np.array([np.where(is_extreme, distances.max() / distances, 0), ~is_extreme])
    sums = np.einsum("gb,sbk->sgk", weights, tally.sums.contributions[:, :, :2])
    squares, products = jackknife.without_each(sums).T
    slopes = products / squares
    excess = slopes[0] - slopes[1]
    clear = _CLEAR * jackknife.standard_error(excess, np.ones(len(sums)))
    return int(excess[0] > clear) - int(excess[0] < -clear)


@np.errstate(invalid="ignore", divide="ignore")
def persistence(sums: Floats, lags: Ints) -> tuple[Floats, Floats]:
    """κ(τ), the share of an extreme deviation that is left a lag later, and its range."""
    replicates = jackknife.without_each(sums)
    replicates = replicates / replicates[:, :1]
    spread = jackknife.coverage_factor(sums[:, 0]) * jackknife.standard_error(
        replicates, sums[:, 0]
    )
    kappa = np.nan_to_num(replicates[0]).clip(-1, 1)
    spread = np.where(np.isnan(spread), 2 * (lags > 0), spread)
    least, most = np.clip([kappa - spread, kappa + spread], -1, 1)
    # Extremes that clearly persist are not expected to reverse unless some clearly did.
    if least.size > 1 and least[1] > 0:
        least = np.where(np.minimum.accumulate(most) < 0, least, np.maximum(least, 0))
    # Larger values may last longer than those seen. Under diffusion they do, as their square.
    least[1:], most[1:] = np.minimum.accumulate(least[1:]), np.maximum.accumulate(most[1:])
    return kappa, np.array([least, most])


def _distances(tally: Tally) -> Floats:
    return np.abs(tally.tensor.midpoints / 2 - tally.tensor.centre / 2)


def _outermost(distances: Floats, amounts: np.ndarray, wanted: float) -> np.ndarray:
    """The fewest bins, from the outside in, that hold the wanted amount."""
    order = np.argsort(-distances, kind="stable")
    return order[: np.searchsorted(amounts[order].cumsum(), wanted) + 1]
