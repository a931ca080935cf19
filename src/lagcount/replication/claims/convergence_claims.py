"""Claims about how R_L approaches R. They are read from its slope in L, the contributions."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from lagcount.arrays import Floats
from lagcount.estimates import jackknife
from lagcount.replication.claims.claim import Claim
from lagcount.replication.claims.evidence import SIGMAS, Evidence

# A fit takes the distance L of each bin, ln c there, and a weight.
Fit = Callable[[Floats, Floats, Floats], float]

_FEWEST_BINS, _MOST_NOISE = 6, 0.3


def convergence_claims(evidence: Evidence) -> Iterator[Claim]:
    if evidence.model in ("ou", "delta"):
        name, power = ("Gaussian", 2) if evidence.model == "ou" else ("exponential", 1)
        measured, tolerance = _measure(evidence, _power_in_exponent, power, inner=1.0)
        statement = "p in dR_L/dL ∝ L² exp(−b L^p), from the counts at the first lag"
        yield Claim(
            f"{name} convergence",
            statement,
            measured,
            power,
            tolerance,
            is_decisive=tolerance < 0.5,
        )
    if evidence.model == "power_law":
        yield from _tail_exponents(evidence, alpha=evidence.process.coefficients[0])


def _tail_exponents(evidence: Evidence, alpha: float) -> Iterator[Claim]:
    ours = 3 - alpha
    # At α = 4 the paper's exponent is ours.
    printed = math.nan if alpha == 4 else 1 - alpha / 2
    statement = "s in R − R_L ∝ L^s at the first lag"
    # The next term is of order ατ/L², far below this where the theory is read.
    yield Claim(
        "tail exponent, theory" if alpha == 4 else "erratum 11 (tails)",
        f"{statement}, from the eigenfunctions",
        evidence.comparison.tail_exponent_theory, ours, 0.05, printed,
    )  # fmt: skip
    inner = math.sqrt(alpha * evidence.comparison.lags[1] / evidence.variance)
    measured, tolerance = _measure(evidence, _power_of_limit, ours, inner)
    yield Claim(
        "tail exponent, counts", f"{statement}, from the counts", measured, ours, tolerance,
        printed, is_decisive=tolerance < 1,
    )  # fmt: skip


@np.errstate(invalid="ignore", divide="ignore")
def _measure(evidence: Evidence, fit: Fit, limit: float, inner: float) -> tuple[float, float]:
    """A fit to the bins past `inner` standard deviations, and how far from `limit` it may be.

    The tolerance is its sampling error, plus how far the same fit to the exact contributions
    is from its limit for large L.
    """
    comparison, sections = evidence.comparison, evidence.contributions_by_section
    replicates, sizes = jackknife.without_each(sections), np.ones(len(sections))
    noise = jackknife.standard_error(replicates, sizes) / replicates[0]
    distances = np.abs(comparison.midpoints)
    used = (distances > inner * math.sqrt(evidence.variance)) & (replicates.min(axis=0) > 0)
    used &= noise < _MOST_NOISE
    if used.sum() < _FEWEST_BINS:
        return math.nan, math.nan
    curves = np.vstack([replicates, comparison.contributions_theory[1]])
    *fits, of_theory = (fit(distances[used], np.log(c[used]), 1 / noise[used]) for c in curves)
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


def _power_of_limit(distances: Floats, logs: Floats, weights: Floats) -> float:
    return float(np.polyfit(np.log(distances), logs, 1, w=weights)[0] + 1)
