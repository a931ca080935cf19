"""The delete-one-block jackknife, for blocks that gaps have made unequal."""

import numpy as np
import scipy

from lagcount.arrays import Floats

CONFIDENCE = 0.95
ENDS = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
# The standard errors on each side that give it, for a normal estimate.
NORMAL_FACTOR = 1.959964


def without_each(sums: np.ndarray) -> Floats:
    """The total over all blocks, then the total without each block in turn, along axis 0."""
    total = sums.sum(axis=0, keepdims=True, dtype=np.float64)
    return np.concatenate([total, total - sums])


def scatter(replicates: Floats, sizes: np.ndarray) -> Floats:
    """One row a block, whose squares add up to the variance of replicates[0].

    `replicates` come from `without_each`, and `sizes` are the amounts of data in the blocks.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        weights = np.sqrt(1 - sizes / sizes.sum(axis=0))
    weights = weights.reshape(weights.shape + (1,) * (replicates.ndim - weights.ndim))
    return weights * (replicates[1:] - replicates[0])


def standard_error(replicates: Floats, sizes: np.ndarray) -> Floats:
    return np.sqrt(np.sum(scatter(replicates, sizes) ** 2, axis=0))


def coverage_factor(sizes: np.ndarray) -> Floats:
    """Student's factor for a two-sided interval, with Satterthwaite's number of blocks."""
    with np.errstate(invalid="ignore", divide="ignore"):
        blocks = 1 / np.sum((sizes / sizes.sum(axis=0)) ** 2, axis=0)
    # The quantile is slow, and most lags share it.
    freedoms, places = np.unique(np.maximum(blocks - 1, 1).round(3), return_inverse=True)
    return scipy.special.stdtrit(freedoms, ENDS[1])[places]


def merged(sums: np.ndarray, blocks: int) -> np.ndarray:
    """Add up neighbours along axis 0 until there are `blocks`."""
    return sums.reshape(blocks, len(sums) // blocks, *sums.shape[1:]).sum(axis=1)
