"""Evaluate the theory of a process on the lags and bins of its estimates."""

import numpy as np

from lagcount.comparison import Comparison
from lagcount.counting.tensor import PairCounts
from lagcount.estimates.counted import table_conditional_entropy
from lagcount.estimates.tables import Tables, by_lag
from lagcount.theory.base import Theory


def compare(tables: Tables, tensor: PairCounts, theory: Theory) -> Comparison:
    lags, edges = tensor.lags, tensor.edges
    limits = by_lag(tables.truncation, "limit")[0]
    return Comparison(
        lags=lags,
        edges=edges,
        analytic=theory.autocovariance(lags.astype(float)),
        time_average=tables.acf["autocovariance"].to_numpy(),
        counted=tables.acf["counted"].to_numpy(),
        stderr=tables.acf["stderr"].to_numpy(),
        binning_error=tables.acf["binning_error"].to_numpy(),
        truncation_error=tables.acf["truncation_error"].to_numpy(),
        lower=tables.acf["autocovariance_lower"].to_numpy(),
        upper=tables.acf["autocovariance_upper"].to_numpy(),
        contributions=by_lag(tables.contributions, "counted"),
        contributions_theory=np.array([theory.bin_contributions(edges, lag) for lag in lags]),
        histogram=tables.histogram["from_pairs"].to_numpy(),
        histogram_theory=tensor.pairs[1] * theory.bin_probabilities(edges),
        pair_counts=tensor.counts[1],
        pair_counts_theory=tensor.pairs[1] * theory.pair_probabilities(edges, lags[1]),
        limits=limits,
        truncated=by_lag(tables.truncation, "autocovariance"),
        truncated_theory=np.array([theory.truncated_autocovariance(limits, lag) for lag in lags]),
        entropy=tables.entropy["conditional_entropy"].to_numpy(),
        entropy_theory=np.array(
            [table_conditional_entropy(theory.pair_probabilities(edges, lag)) for lag in lags]
        ),
    )
