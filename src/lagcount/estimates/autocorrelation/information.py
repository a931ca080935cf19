"""Entropy and lagged mutual information, less what chance alone puts in a finite table."""

import functools

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.tensor import PairCounts
from lagcount.estimates.autocorrelation.from_counts import conditional_entropy, entropy

# NumPy's limit is 10⁹. Long before it, the baseline is a constant over the number of pairs.
_MOST_PAIRS = 10**8
_ROWS_DRAWN = 200


def information(tensor: PairCounts) -> dict[str, Floats]:
    """Columns with a row a lag, in nats."""
    conditional = conditional_entropy(tensor)
    mutual = np.array([entropy(table.sum(axis=0)) for table in tensor.counts]) - conditional
    histogram = np.diagonal(tensor.counts[0])

    @functools.cache
    def baseline_times_pairs(log_share: float) -> float:
        margin = np.rint(histogram * np.exp(log_share)).astype(np.int64)
        return margin.sum() * _shuffled_information(margin[margin > 0])

    pairs, is_lagged = np.maximum(tensor.pairs, 1), tensor.lags > 0
    # The product hardly changes from lag to lag, so similar lags share one.
    log_shares = np.log(np.minimum(pairs, _MOST_PAIRS) / max(histogram.sum(), 1)).round(1)
    shuffled = is_lagged * np.array([baseline_times_pairs(share) for share in log_shares]) / pairs
    miller_madow = is_lagged * (np.count_nonzero(histogram) - 1) / (2 * pairs)
    return {
        "conditional_entropy": conditional,
        "corrected_conditional_entropy": conditional + shuffled + miller_madow,
        "mutual_information": mutual,
        "shuffled_information": shuffled,
        "corrected_mutual_information": mutual - shuffled,
    }


def _shuffled_information(margin: Ints) -> float:
    """The mean mutual information of values with this histogram, paired at random."""
    if margin.size < 2:
        return 0.0
    generator, entropies = np.random.default_rng(0), []
    for _ in range(max(_ROWS_DRAWN // margin.size, 1)):
        # Dealing the partners out to each bin in turn is a shuffle that needs no series.
        left, table = margin.copy(), np.empty((margin.size, margin.size), dtype=np.int64)
        for row, size in enumerate(margin):
            table[row] = generator.multivariate_hypergeometric(left, size)
            left -= table[row]
        entropies.append(entropy(table))
    return max(2 * entropy(margin) - float(np.mean(entropies)), 0.0)
