"""Let the data choose how smooth the curves are: the penalty with the greatest marginal likelihood.

Near its top the likelihood is quadratic, so the marginal likelihood is a Gaussian integral. For
each way to measure roughness, the weights come from the iteration of Fellner and Schall (Wood and
Fasiolo, 2017). It sets a weight to the degrees of freedom that it leaves, over the roughness found.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.dynamics.splines import Roughness, Splines

_LEAST_WEIGHT, _MOST_WEIGHT, _ITERATIONS = 1e-2, 1e7, 15


def best_penalty(
    curves: Sequence[Splines], prior: Floats, information: Floats, slope: Floats
) -> Floats:
    """For the log likelihood slopeᵀ c − ½ cᵀ information c. `prior` is part of every penalty."""
    choices = product(*(curve.measures for curve in curves))
    weighed = (_weighed(measures, prior, information, slope) for measures in choices)
    return max(weighed, key=lambda choice: choice[0])[1]


def _weighed(
    measures: Sequence[Roughness], prior: Floats, information: Floats, slope: Floats
) -> tuple[float, Floats]:
    """Twice the logarithm of the marginal likelihood, and the penalty."""
    matrices = np.array(
        [scipy.linalg.block_diag(*(m.matrix * (m is own) for m in measures)) for own in measures]
    )
    ranks, weights = np.array([measure.rank for measure in measures]), np.full(len(measures), 100.0)
    for _ in range(_ITERATIONS):
        penalty = prior + np.tensordot(weights, matrices, 1)
        covariance = np.linalg.inv(information + penalty)
        best = covariance @ slope
        freedoms = np.maximum(ranks - weights * np.sum(matrices * covariance, axis=(1, 2)), 1e-3)
        roughness = np.maximum(matrices @ best @ best, 1e-300)
        weights = np.clip(freedoms / roughness, _LEAST_WEIGHT, _MOST_WEIGHT)
    return slope @ best + np.linalg.slogdet(penalty)[1] + np.linalg.slogdet(covariance)[1], penalty
