"""Claims about how R_L approaches R. They are read from its slope in L, the contributions."""

import math
from collections.abc import Iterator

import numpy as np

from lagcount.arrays import Floats
from lagcount.estimates import jackknife
from lagcount.replication.claims.claim import Claim
from lagcount.replication.claims.evidence import SIGMAS, Evidence

_FEWEST_BINS, _MOST_NOISE = 6, 0.3


def convergence_claims(evidence: Evidence) -> Iterator[Claim]:
    if evidence.model in ("ou", "delta"):
        name, power = ("Gaussian", 2) if evidence.model == "ou" else ("exponential", 1)
        measured, tolerance = _measure(evidence, power)
        statement = "p in dR_L/dL ∝ L² exp(−b L^p), from the counts at the first lag"
        yield Claim(
            f"{name} convergence",
            statement,
            measured,
            power,
            tolerance,
            is_decisive=tolerance < 0.5,
        )


@np.errstate(invalid="ignore", divide="ignore")
def _measure(evidence: Evidence, limit: float) -> tuple[float, float]:
    """A fit to the bins past one standard deviation, and how far from `limit` it may be.

    The tolerance is its sampling error, plus how far the same fit to the exact contributions
    is from its limit for large L.
    """
    comparison, sections = evidence.comparison, evidence.contributions_by_section
    replicates, sizes = jackknife.without_each(sections), np.ones(len(sections))
    noise = jackknife.standard_error(replicates, sizes) / replicates[0]
    distances = np.abs(comparison.midpoints)
    used = (distances > math.sqrt(evidence.variance)) & (replicates.min(axis=0) > 0)
    used &= noise < _MOST_NOISE
    if used.sum() < _FEWEST_BINS:
        return math.nan, math.nan
    curves = np.vstack([replicates, comparison.contributions_theory[1]])
    *fits, of_theory = (
        _power_in_exponent(distances[used], np.log(c[used]), 1 / noise[used]) for c in curves
    )
    error = float(jackknife.standard_error(np.array(fits), sizes))
    return fits[0], SIGMAS * error + abs(of_theory - limit)


def _power_in_exponent(distances: Floats, logs: Floats, weights: Floats) -> float:
    powers = np.linspace(0.2, 4, 1901)
    shapes = (distances / distances.max()) ** powers[:, None]
    target, weights = logs - 2 * np.log(distances), weights**2 / np.sum(weights**2)
    shapes, target = shapes - (shapes @ weights)[:, None], target - target @ weights
    explained = ((shapes * target) @ weights) ** 2 / (shapes**2 @ weights)
    best = explained.argmax()
    return float(powers[best]) if 0 < best < powers.size - 1 else math.nan
