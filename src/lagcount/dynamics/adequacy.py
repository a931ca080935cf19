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

MARKOV_THRESHOLD, REVERSAL_THRESHOLD = 0.05, 0.02

_DEGREE, _LAG_RATIO = 3, 1.3
# Standard errors. A hundred effects are looked at, and the errors are upper bounds.
_REACH = 3
# A yes must rule out twice the threshold, up to this multiple of the first lag.
_NEAR = 4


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
    measures = np.concatenate([steps[a] * steps[b], np.abs(steps[:1])])
    lags, effects, errors = pairs.some_lags(fit.lag, _LAG_RATIO), [], []
    for lag in lags.tolist():
        counts, joint = pairs.at(lag), chain.joint(lag)
        shares = counts / counts.sum()
        expected = np.sum(measures * joint, axis=2) / joint.sum(axis=1)
        sizes = expected @ shares.sum(axis=1)
        squares = sizes[:-1][a == b]
        # A length is the root of a square, and errs half as much.
        sizes = np.append(np.sqrt(squares[a] * squares[b]), sizes[-1] / 2)
        residuals = (measures - expected[:, :, None]) / sizes[:, None, None]
        # Residuals are uncorrelated once their pairs no longer overlap, or the memory is gone.
        overlap = min(lag, 1 / np.tanh(chain.rates[1] / 2))
        effects.append(np.sum(residuals * shares, axis=(1, 2)))
        errors.append(np.sqrt(np.sum(residuals**2 * shares, axis=(1, 2)) * overlap / counts.sum()))
    has_longer = ((lags >= 2 * fit.lag) & (lags <= _NEAR * fit.lag)).any()
    return _verdict(lags, np.abs(effects), np.array(errors), MARKOV_THRESHOLD, bool(has_longer))


@np.errstate(divide="ignore", invalid="ignore")
def reversible(pairs: BinnedPairs) -> Verdict:
    """Is N(τ) symmetric? An effect is the mean of φ_a φ′_b − φ_b φ′_a over its root mean square."""
    functions, lags = _rank_functions(pairs), pairs.some_lags(1, _LAG_RATIO)
    turns = [np.outer(a, b) - np.outer(b, a) for a, b in combinations(functions, 2)]
    # With two values, a series goes up as often as it goes down.
    measures = np.array(turns or [np.zeros((pairs.values.size,) * 2)])
    tables = np.array([pairs.at(lag) for lag in lags])
    sums, squares = (np.einsum("kij,mij->km", tables, measures**power) for power in (1, 2))
    counts = tables.sum(axis=(1, 2))[:, None]
    effects = np.nan_to_num(np.abs(sums) / np.sqrt(squares * counts))
    errors = np.sqrt(lags[:, None] / counts) * np.ones(len(measures))
    return _verdict(lags, effects, errors, REVERSAL_THRESHOLD, can_hold=True)


def _rank_functions(pairs: BinnedPairs) -> Floats:
    """[function, bin]: orthonormal polynomials of the rank. Being bounded, they ignore outliers."""
    shares = pairs.values / pairs.values.sum()
    degree = min(_DEGREE, int(np.count_nonzero(shares)) - 1)
    powers = np.vander(2 * shares.cumsum() - shares - 1, degree + 1, increasing=True)
    triangle = np.linalg.qr(np.sqrt(shares)[:, None] * powers).R
    return np.linalg.solve(triangle.T, powers.T)[1:]


def _verdict(
    lags: Ints, effects: Floats, errors: Floats, threshold: float, can_hold: bool
) -> Verdict:
    """`effects` and `errors` are [lag, measure]."""
    lowers = np.nan_to_num(effects - _REACH * errors, nan=-np.inf)
    place = np.unravel_index(lowers.argmax(), lowers.shape)
    statistic, lower = float(effects[place]), max(float(lowers[place]), 0.0)
    upper = max(float((effects + _REACH * errors)[lags <= _NEAR * lags[0]].max()), statistic)
    holds = None
    if statistic > threshold and lower > threshold / 2:
        holds = False
    elif can_hold and statistic < threshold and upper < 2 * threshold:
        holds = True
    return Verdict(holds, statistic, lower, upper, int(lags[place[0]]))
