"""Is a diffusion enough? Two tests, each on smooth functions of the ranks of the two values.

Noise makes any model look imperfect, and enough data finds a flaw in any. So each test measures
the size of an effect at many lags, takes the one that stands clearest of its noise, and sets it
against a size that would matter.
"""

from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.likelihood_fit import Fit

# The least effects that matter: memory that fades 5% off the fit, and cross-correlations that
# differ by 0.02. Lower ones would need longer series for a yes, and fail adequate models.
MARKOV_THRESHOLD, REVERSAL_THRESHOLD = 0.05, 0.02

# Polynomials up to this degree, at lags this ratio apart. More would see more kinds of flaw, and
# give noise more chances to pass for one.
_DEGREE, _LAG_RATIO = 3, 1.3
# More than the usual 2, since a hundred effects are looked at. The errors are upper bounds.
_STANDARD_ERRORS = 3
# A yes must rule out twice the threshold, up to this multiple of the first lag. Further out the
# pairs overlap more, and the errors would seldom allow one.
_NEAR_LAGS = 4


@dataclass(frozen=True)
class Verdict:
    holds: bool | None
    statistic: float
    """The effect that stands clearest of its noise."""
    lower: float
    upper: float
    """The most that any effect at the near lags could be."""
    lag: int
    """Where `statistic` is found."""


@np.errstate(divide="ignore", invalid="ignore")
def markov(pairs: BinnedPairs, fit: Fit) -> Verdict:
    """Does the fit predict how far the series moves, at its own lag and at longer ones?

    An effect is the error in the mean of Δφ_a Δφ_b, over the size that is predicted for it. So
    0.05 means that the memory fades 5% more or less than it should. The mean of |Δφ₁| is tried too,
    and shows steps whose spread varies.
    """
    chain, functions = fit.chain_as_fitted, _rank_functions(pairs)
    if not len(functions):
        return Verdict(None, np.nan, np.nan, np.nan, fit.lag)
    steps = functions[:, None, :] - functions[:, :, None]
    a, b = np.transpose(list(combinations_with_replacement(range(len(steps)), 2)))
    # [measure, start bin, end bin]: the products, and last the length.
    measures = np.concatenate([steps[a] * steps[b], np.abs(steps[:1])])
    lags = pairs.some_lags(fit.lag, _LAG_RATIO)
    effects, errors = [], []
    for lag in lags.tolist():
        counts, joint = pairs.at(lag), chain.joint(lag)
        shares = counts / counts.sum()
        expected_by_start = np.sum(measures * joint, axis=2) / joint.sum(axis=1)
        expected = expected_by_start @ shares.sum(axis=1)
        mean_squares, mean_length = expected[:-1][a == b], expected[-1]
        # A length is the root of a square, and errs half as much.
        scales = np.append(np.sqrt(mean_squares[a] * mean_squares[b]), mean_length / 2)
        residuals = (measures - expected_by_start[:, :, None]) / scales[:, None, None]
        # Residuals are uncorrelated once their pairs no longer overlap, or the memory is gone.
        # The second takes (1 + ρ) / (1 − ρ) samples, for the ρ of the slowest mode.
        overlap = min(lag, 1 / np.tanh(chain.rates[1] / 2))
        effects.append(np.sum(residuals * shares, axis=(1, 2)))
        errors.append(np.sqrt(np.sum(residuals**2 * shares, axis=(1, 2)) * overlap / counts.sum()))
    # Agreement at the fit's own lag proves nothing about memory.
    has_longer_lag = bool(np.any((lags >= 2 * fit.lag) & (lags <= _NEAR_LAGS * fit.lag)))
    return _verdict(lags, np.abs(effects), np.array(errors), MARKOV_THRESHOLD, has_longer_lag)


@np.errstate(divide="ignore", invalid="ignore")
def reversible(pairs: BinnedPairs) -> Verdict:
    """Is N(τ) symmetric? An effect is the mean of φ_a φ′_b − φ_b φ′_a over its root mean square."""
    functions, lags = _rank_functions(pairs), pairs.some_lags(1, _LAG_RATIO)
    asymmetries = [np.outer(a, b) - np.outer(b, a) for a, b in combinations(functions, 2)]
    # With two values, a series goes up as often as it goes down.
    measures = np.array(asymmetries or [np.zeros((pairs.values.size, pairs.values.size))])
    tables = np.array([pairs.at(lag) for lag in lags])
    sums = np.einsum("kij,mij->km", tables, measures)
    squares = np.einsum("kij,mij->km", tables, measures**2)
    counts = tables.sum(axis=(1, 2))[:, None]
    effects = np.nan_to_num(np.abs(sums) / np.sqrt(squares * counts))
    errors = np.sqrt(lags[:, None] / counts) * np.ones(len(measures))
    return _verdict(lags, effects, errors, REVERSAL_THRESHOLD, can_hold=True)


def _rank_functions(pairs: BinnedPairs) -> Floats:
    """[function, bin]: orthonormal polynomials of the rank. Being bounded, they ignore outliers."""
    shares = pairs.values / pairs.values.sum()
    degree = min(_DEGREE, int(np.count_nonzero(shares)) - 1)
    ranks = 2 * shares.cumsum() - shares - 1  # Of the middle of each bin, from −1 to 1.
    powers = np.vander(ranks, degree + 1, increasing=True)
    triangle = np.linalg.qr(np.sqrt(shares)[:, None] * powers).R
    return np.linalg.solve(triangle.T, powers.T)[1:]


def _verdict(
    lags: Ints, effects: Floats, errors: Floats, threshold: float, can_hold: bool
) -> Verdict:
    """`effects` and `errors` are [lag, measure]."""
    lowers = np.nan_to_num(effects - _STANDARD_ERRORS * errors, nan=-np.inf)
    uppers = effects + _STANDARD_ERRORS * errors
    clearest = np.unravel_index(lowers.argmax(), lowers.shape)
    statistic = float(effects[clearest])
    lower = max(float(lowers[clearest]), 0.0)
    upper = max(float(uppers[lags <= _NEAR_LAGS * lags[0]].max()), statistic)
    holds = None
    if statistic > threshold and lower > threshold / 2:
        holds = False
    elif can_hold and statistic < threshold and upper < 2 * threshold:
        holds = True
    return Verdict(holds, statistic, lower, upper, int(lags[clearest[0]]))
