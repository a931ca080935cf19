"""One timescale or many? Two separate questions, since every Gaussian series factorises.

Noise makes any curve look imperfect, and enough data finds a flaw in any. So each test takes the
noise out of its statistic, and asks whether what is left passes a size that would matter.
"""

from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.tally import Tally
from lagcount.estimates import jackknife
from lagcount.estimates.autocorrelation import from_values

# About half of what the paper's δ process gives, 0.11 and 0.014, which has many timescales. Its
# two other processes have one, and stay far below.
FACTORISATION_THRESHOLD, EXPONENTIAL_THRESHOLD = 0.06, 0.008

# More groups of bins, or more lags, add noise and time, and little shape. One lag shows no change.
_GROUPS, _MOST_LAGS, _FEWEST_LAGS = 8, 24, 2
# A lag whose noise passes this share of its size would swamp a residual near the threshold.
_MOST_NOISE = 0.1
# Lags that see less decay than this cannot show that there is only one timescale.
_ENOUGH_DECAY = 0.5
# By then 95% of an exponential is gone.
_FITTED_E_FOLDINGS = 3
# In standard deviations. It smooths the noise of single bins away, and hardly moves a peak.
_PEAK_BANDWIDTH = 0.15
# A fit has failed if it misses ρ by this much, or is flat. Its rate would then mean nothing.
_FAILED_FIT, _NO_DECAY = 0.1, 0.999


@dataclass(frozen=True)
class EffectTest:
    holds: bool | None = None
    statistic: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    last_lag: int = 0


@dataclass(frozen=True)
class ExponentialFit:
    test: EffectTest
    rate: float = np.nan
    """Λ in the least-squares fit of exp(−Λτ) to ρ, per sample. NaN if the fit failed."""
    rate_stderr: float = np.nan


@np.errstate(invalid="ignore", divide="ignore")
def factorisation(tally: Tally) -> EffectTest:
    """Does C(τ, μ) keep its shape? The residual of a rank-one fit to its rows, each of norm 1."""
    grouped = _grouped(tally)
    rows = _clear_rows(grouped, tally.tensor.lags)
    if rows.size < _FEWEST_LAGS or grouped.shape[2] < 3:
        return EffectTest()
    rows = rows[np.unique(np.linspace(0, rows.size - 1, _MOST_LAGS).round().astype(int))]
    sections = grouped[:, rows]
    totals = jackknife.without_each(sections)
    # Products between different sections only, whose noise is independent and drops out.
    gram = np.einsum("rkg,rlg->rkl", totals, totals)
    gram -= jackknife.without_each(np.einsum("skg,slg->skl", sections, sections))
    norms = np.sqrt(np.einsum("rkk->rk", gram))
    cosines = np.nan_to_num(gram / norms[:, :, None] / norms[:, None, :])
    squares = 1 - np.linalg.eigvalsh(cosines)[:, -1] / rows.size
    error = jackknife.standard_error(squares, np.ones(len(sections)))
    decay = norms[0].min() / norms[0].max()
    return _judge(squares[0], float(error), FACTORISATION_THRESHOLD, decay, tally, rows)


@np.errstate(invalid="ignore", divide="ignore")
def exponential_fit(tally: Tally, blocks: int) -> ExponentialFit:
    """Is ρ one exponential? The root mean square of its distance from the best one."""
    correlations = from_values.replicates(tally, blocks)[1]
    noise = jackknife.scatter(correlations, jackknife.merged(tally.sums.pairs, blocks))
    # The standard estimator's divisor tapers ρ, which in short runs would pass for decay.
    taper = tally.tensor.pairs / tally.tensor.divisors
    lags, rho, noise = tally.tensor.lags, correlations[0] / taper, noise / taper
    rows = np.flatnonzero((lags > 0) & np.isfinite(rho + noise.sum(axis=0)))
    # Among hundreds of lags, only four standard errors show that there is anything to fit.
    is_clear = rho[rows] ** 2 > 4**2 * (noise[:, rows] ** 2).sum(axis=0)
    if rows.size < _FEWEST_LAGS or not is_clear.any():
        return ExponentialFit(EffectTest())
    # Where both are long gone, agreement says nothing and would only dilute the statistic.
    last = max(_FITTED_E_FOLDINGS / best_rate(lags[rows], np.abs(rho[rows])), lags[rows[1]] * 2)
    rows = rows[lags[rows] <= last]
    lags, rho, noise = lags[rows], rho[rows], noise[:, rows]

    rate = best_rate(lags, rho)
    model = np.exp(-rate * lags)
    slope = lags * model
    rate_noise = np.sum(noise * slope, axis=1) / np.sum(slope**2)
    residual, noise = rho - model, noise - np.outer(rate_noise, slope)
    square = (np.sum(residual**2) - np.sum(noise**2)) / rows.size
    # The variance of a square: a term from signal × noise, and one from noise alone.
    from_noise = 2 * np.sum(np.einsum("bk,ck->bc", noise, noise) ** 2)
    from_signal = max(4 * np.sum(np.sum(noise * residual, axis=1) ** 2) - 2 * from_noise, 0)
    error = np.sqrt(from_signal + from_noise) / rows.size
    test = _judge(square, error, EXPONENTIAL_THRESHOLD, model[-1], tally, rows)
    if square > _FAILED_FIT**2 or rho[0] <= 0 or model[-1] > _NO_DECAY:
        return ExponentialFit(test)
    return ExponentialFit(test, rate, float(np.sqrt(np.sum(rate_noise**2))))


@np.errstate(invalid="ignore", divide="ignore")
def _clear_rows(grouped: Floats, lags: Ints) -> Ints:
    """The lags from 1 at which the shape of C stands well above its noise."""
    noise = len(grouped) * grouped.var(axis=0, ddof=1).sum(axis=1)
    is_clear = noise < _MOST_NOISE**2 * np.square(grouped.sum(axis=0)).sum(axis=1)
    return np.flatnonzero(is_clear & (lags > 0))


def form_factor(tally: Tally) -> Floats:
    """F(μ) in the best fit of C(τ, μ) = F(μ) R(τ) over the lags from 1. It adds up to 1."""
    shares = np.nan_to_num(from_values.contribution_shares(tally)[1:])
    rho = shares.sum(axis=1, keepdims=True)
    return np.sum(rho * shares, axis=0) / (np.sum(rho**2) or np.nan)


def peak_positions(tally: Tally) -> Floats:
    """The distance from the centre at which c(x, τ) peaks. NaN where noise hides its shape."""
    tensor, scale = tally.tensor, tally.descriptives.scale
    distances = np.abs(tensor.midpoints * scale - tensor.centre * scale)
    deviation = np.sqrt(tally.coarse.variance)
    bandwidth = max(_PEAK_BANDWIDTH * deviation, 0.7 * np.median(np.diff(tensor.edges * scale)))
    grid = np.linspace(0, min(distances.max(), 20 * deviation), 500)
    smoother = np.exp(-(np.subtract.outer(distances, grid) ** 2) / (2 * bandwidth**2))
    rows = np.append(0, _clear_rows(_grouped(tally), tensor.lags))
    smooth = np.einsum("kb,bg->kg", from_values.contribution_shares(tally)[rows], smoother)
    peaks = np.full(tensor.lags.size, np.nan)
    peaks[rows] = grid[np.abs(smooth).argmax(axis=1)] / scale
    return peaks


def _grouped(tally: Tally) -> Floats:
    """[section, lag, group]: neighbouring bins joined into groups of about equal variance."""
    contributions = tally.sums.contributions
    variances = contributions[:, :, 0].sum(axis=0)
    groups = ((variances.cumsum() - variances / 2) / (variances.sum() or 1) * _GROUPS).astype(int)
    firsts = np.flatnonzero(np.diff(groups.clip(max=_GROUPS - 1), prepend=-1))
    return np.add.reduceat(contributions, firsts, axis=1).swapaxes(1, 2)


def best_rate(lags: np.ndarray, rho: Floats) -> float:
    """Λ in the least-squares fit of exp(−Λτ) to ρ."""
    low, high = 1e-4 / lags[-1], 10 / lags[0]
    for _ in range(6):
        rates = np.geomspace(low, high, 41)
        best = int(np.sum((np.exp(-np.outer(rates, lags)) - rho) ** 2, axis=1).argmin())
        low, high = rates[max(best - 1, 0)], rates[min(best + 1, 40)]
    return float(rates[best])


def _judge(
    square: float, error: float, threshold: float, decay: float, tally: Tally, rows: Ints
) -> EffectTest:
    lower, statistic, upper = np.sqrt(np.maximum(square + np.array([-2, 0, 2]) * error, 0))
    holds = None
    if upper < threshold and decay < _ENOUGH_DECAY:
        holds = True
    elif statistic > threshold and lower > threshold / 2:
        holds = False
    return EffectTest(holds, statistic, lower, upper, int(tally.tensor.lags[rows[-1]]))
