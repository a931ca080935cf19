"""The interval of the mean, from a variance that is itself uncertain."""

from dataclasses import dataclass

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.estimates.cells import Cells
from lagcount.estimates.jackknife import CONFIDENCE, NORMAL_FACTOR

# Those tried, in median errors. Student's factor is 12.7 at one degree of freedom.
_HALF_WIDTHS = np.geomspace(1.5, 15, 60)
# Sums over this many correlation times are nearly independent.
_MEMORIES_PER_BLOCK = 2


@dataclass(frozen=True)
class MeanError:
    """In scaled units."""

    stderr: float
    below: float
    above: float
    """With `below`, how far the 95% interval reaches from the mean."""


def mean_error(
    cells: Cells, inflation: float, inflations: Floats, independent: float, bias: float
) -> MeanError:
    """The 95% limits of a normal error whose variance is itself uncertain, as Student's are.

    `independent` is the variance of the mean of independent values. It is multiplied by the best
    `inflation`, or by one of the equally likely `inflations`. The limits are moved by
    γ (2z² + 1)/6 standard errors, where γ is the skewness of the mean (Johnson, 1978).
    """
    stderr = float(np.sqrt(inflation * independent + bias**2))
    errors = np.sqrt(inflations * independent + bias**2)
    half_widths = np.median(errors) * _HALF_WIDTHS
    # The narrowest quarter nearly always holds the answer, at a quarter of the cost.
    for tried in half_widths[: half_widths.size // 4], half_widths:
        coverages = scipy.special.erf(tried[:, None] / errors / np.sqrt(2)).mean(axis=1)
        if coverages[-1] > CONFIDENCE:
            break
    half_width = max(float(np.interp(CONFIDENCE, coverages, tried)), NORMAL_FACTOR * stderr)
    shift = _skewness_of_the_mean(cells, inflation) * (2 * NORMAL_FACTOR**2 + 1) / 6 * stderr
    return MeanError(stderr, half_width - shift, half_width + shift)


def _skewness_of_the_mean(cells: Cells, inflation: float) -> float:
    present = cells.sums[cells.counts > 0]
    block = max(round(_MEMORIES_PER_BLOCK * inflation * present.size / cells.counts.sum()), 1)
    sums = np.add.reduceat(present, np.arange(0, present.size, block))
    return float(np.sum(sums**3) / (np.sum(sums**2) ** 1.5 or 1))
