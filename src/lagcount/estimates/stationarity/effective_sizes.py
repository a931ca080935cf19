"""The effective sizes of the bulk and of the tails (Vehtari and others, 2021).

Each is that of a function of the values: their normal scores, or whether they lie past the 5% or
the 95% quantile. ρ is summed by Geyer's (1992) initial monotone sequence, which needs no model. The
sizes are only compared with each other, so all come from that one estimator.
"""

from functools import cached_property

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.counting.coarse_series import CoarseSeries
from lagcount.estimates.cells import Cells

_TAIL_SHARE = 0.05
# With fewer different values, a quantile is a whole level and marks no tail.
_FEWEST_LEVELS = 20


class EffectiveSizes:
    """Of a long series, those of one sample from each cell. Gaps are closed up."""

    def __init__(self, coarse: CoarseSeries) -> None:
        samples = coarse.samples
        is_present = ~np.isnan(samples)
        self._values = samples[is_present]
        runs = coarse.cell_runs[: samples.size][is_present]
        runs = np.cumsum(np.diff(runs, prepend=runs[:1]) > 0)
        ones = np.ones(runs.size)
        self._cells = Cells(1, runs, ones, self._values, ones)

    @cached_property
    def tails(self) -> float:
        """The lesser of the two. Infinite if the values have no tails."""
        ordered = np.sort(self._values)
        if np.count_nonzero(np.diff(ordered)) < _FEWEST_LEVELS:
            return np.inf
        place = int(_TAIL_SHARE * ordered.size)
        indicators = self._values <= ordered[place], self._values >= ordered[-1 - place]
        return min(self._size_of(indicator.astype(np.float64)) for indicator in indicators)

    @cached_property
    def bulk(self) -> float:
        ordered = np.sort(self._values)
        below, up_to = (ordered.searchsorted(self._values, side) for side in ("left", "right"))
        return self._size_of(scipy.special.ndtri((below + up_to) / (2 * ordered.size)))

    @cached_property
    def mean(self) -> float:
        return self._size_of(self._values)

    def _size_of(self, values: Floats) -> float:
        covariances = self._cells.lagged_sums(values - values.mean())
        if covariances[0] <= 0:
            return np.inf
        of_two_lags = np.add.reduceat(covariances, np.arange(0, covariances.size, 2))
        initial = np.minimum.accumulate(of_two_lags).clip(min=0)
        return values.size / max(2 * initial.sum() / covariances[0] - 1, 1 / values.size)
