"""Let the data choose how smooth the curves are: the penalty with the greatest marginal likelihood.

Near its top the likelihood is quadratic, so the marginal likelihood is a Gaussian integral. For
each way to measure roughness, the weights come from the iteration of Fellner and Schall (Wood and
Fasiolo, 2017). It sets a weight to the degrees of freedom that it leaves, over the roughness found.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from lagcount.arrays import Floats
from lagcount.dynamics.splines import Roughness, Splines

# A curve with no roughness would take an infinite weight. The limits keep the matrices invertible.
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-2, 1e7
# The weights need not be exact, since the marginal likelihood is flat near its top.
_ITERATIONS = 15


def best_penalty(
    curves: Sequence[Splines], prior: Floats, information: Floats, slope: Floats
) -> Floats:
    """For the log likelihood slopeᵀ c − ½ cᵀ information c. `prior` is part of every penalty."""
    choices = product(*(curve.measures for curve in curves))
    candidates = (_tuned_penalty(measures, prior, information, slope) for measures in choices)
    return max(candidates, key=lambda candidate: candidate[0])[1]


def _tuned_penalty(
    measures: Sequence[Roughness], prior: Floats, information: Floats, slope: Floats
) -> tuple[float, Floats]:
    """Twice the logarithm of the marginal likelihood, and the penalty."""
    # Each curve's matrix, padded with zeros to act on the coefficients of all the curves.
    matrices = np.zeros((len(measures), *prior.shape))
    start = 0
    for matrix, measure in zip(matrices, measures, strict=True):
        end = start + len(measure.matrix)
        matrix[start:end, start:end] = measure.matrix
        start = end
    ranks = np.array([measure.rank for measure in measures])
    weights = np.full(len(measures), 100.0)
    for _ in range(_ITERATIONS):
        penalty = prior + np.tensordot(weights, matrices, 1)
        covariance = np.linalg.inv(information + penalty)
        coefficients = covariance @ slope
        freedoms = np.maximum(ranks - weights * np.sum(matrices * covariance, axis=(1, 2)), 1e-3)
        roughness = np.maximum(matrices @ coefficients @ coefficients, 1e-300)
        weights = np.clip(freedoms / roughness, _LEAST_WEIGHT, _MOST_WEIGHT)
    log_det_penalty = np.linalg.slogdet(penalty).logabsdet
    log_det_covariance = np.linalg.slogdet(covariance).logabsdet
    return slope @ coefficients + log_det_penalty + log_det_covariance, penalty
