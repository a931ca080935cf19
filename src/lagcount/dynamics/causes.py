"""Why does a diffusion not describe a series? The likeliest cause, with its evidence."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lagcount.arrays import Floats
from lagcount.dynamics.adequacy import markov, partial_correlation
from lagcount.dynamics.binned_pairs import BinnedPairs, shorter_way
from lagcount.dynamics.fit import Fit
from lagcount.dynamics.fit_limits import has_long_exposure, has_strong_current, is_coarse
from lagcount.dynamics.instrument import Instrument
from lagcount.dynamics.likelihood import Likelihood
from lagcount.dynamics.likelihood_fit import fit_at
from lagcount.dynamics.profile_curves import curves

# The steps of a diffusion have a kurtosis of 3, once their spread at each place is allowed for.
# Hops between wells raise it too, so up to the second value an instrument is tried first.
_JUMPY, _ALL_JUMPS = 4, 5.5
# Blur correlates consecutive steps by at most a quarter.
_MOST_BLUR = 0.35
# Noise alone gives them a correlation of −½. A second, quick variable seldom goes below this.
_MOSTLY_NOISE = -0.35
# D depends on the exposure if this share of it moves by a standard error.
_MOVED_SHARE = 0.25
# With this many steps of 0, the levels are over a quarter of a step apart.
_STILL_SHARE = 0.1
# A filter spreads a jump over a few samples.
_FILTER = 4
# Steps are compared within this many groups, by where they start.
_PLACES = 10
EXPOSURE = (
    "--exposure is the share of a step that each value averages over. The counts cannot split "
    "such blur from noise, so take it from your instrument."
)


@dataclass(frozen=True)
class Cause:
    name: Literal["noise", "blur", "inertia", "jumps", "discrete", "hidden"]
    evidence: str
    advice: str = ""
    """The options with which a diffusion was found to hold."""


def find_cause(pairs: BinnedPairs, fit: Fit, values: Floats, is_discrete: bool) -> Cause:
    """`values` are consecutive, in standard units. NaN is a gap."""
    if is_discrete:
        return Cause("discrete", "The likeliest cause is that the values are discrete.")
    steps = shorter_way(np.diff(values), pairs.turn)
    persistence = _correlation(steps[1:], steps[:-1])
    kurtosis = _kurtosis(values, _FILTER if persistence > _MOST_BLUR else 1, pairs.turn)
    jumps = Cause(
        "jumps",
        f"The likeliest cause is jumps, or bursts of large steps: the steps have a kurtosis of "
        f"{kurtosis:.1f}, where a diffusion's have 3.",
    )
    inertia = Cause(
        "inertia",
        f"The likeliest cause is inertia, or a filter: each step follows the last more than a "
        f"diffusion's would, even with blur. Their correlation is {persistence:.2f}.",
    )
    if persistence > _MOST_BLUR:
        return jumps if kurtosis > _JUMPY else inertia
    partial = partial_correlation(pairs, fit)
    if kurtosis < _ALL_JUMPS and not has_strong_current(fit):
        for exposure in dict.fromkeys([1.0] if partial.value < 0 else [fit.exposure, 1.0]):
            if mended := _instrument_that_holds(pairs, fit, exposure, persistence):
                return mended
    if (still := np.count_nonzero(steps == 0) / max(steps.size, 1)) > _STILL_SHARE:
        return Cause(
            "discrete", f"The likeliest cause is discrete values: {still:.0%} of the steps are 0."
        )
    if kurtosis > _JUMPY:
        return jumps
    if persistence < _MOSTLY_NOISE:
        return Cause(
            "noise",
            f"The likeliest cause is noise: consecutive steps have a correlation of "
            f"{persistence:.2f}. But no diffusion holds with noise of one size.",
        )
    if partial.is_clear and partial.value < 0:
        return inertia
    hidden = "The cause is hidden, as a second variable would be: noise, blur, inertia and jumps"
    return Cause("hidden", f"{hidden} do not explain it.")


def is_all_jumps(pairs: BinnedPairs, values: Floats) -> bool:
    return _kurtosis(values, 1, pairs.turn) >= _ALL_JUMPS


def may_be_blurred(pairs: BinnedPairs, fit: Fit, instrument: Instrument) -> bool:
    """Whether a full exposure makes the counts likelier, and moves much of D."""
    blurred = fit_at(pairs, fit.lag, replace(instrument, exposure=1.0), is_trial=True)
    if not blurred.converged:
        return False
    likelihood = Likelihood(pairs, fit.lag, instrument)
    x = fit.quantiles(np.linspace(0.025, 0.975, 96))
    ours, theirs = (curves(each, x)[2] for each in (fit, blurred))
    is_moved = np.abs(theirs.values - ours.values) > ours.stderr
    return bool(is_moved.mean() > _MOVED_SHARE and likelihood.of(blurred) > likelihood.of(fit))


def _instrument_that_holds(
    pairs: BinnedPairs, fit: Fit, exposure: float, persistence: float
) -> Cause | None:
    if (fit.known_noise, fit.exposure) == (None, exposure) or pairs.lags[-1] < 2 * fit.lag:
        return None
    trial = fit_at(pairs, fit.lag, Instrument("auto", exposure), is_trial=True)
    if not trial.converged or is_coarse(pairs, trial) or has_long_exposure(trial):
        return None
    if markov(pairs, trial).holds is False or partial_correlation(pairs, trial).is_clear:
        return None
    steps = f"consecutive steps have a correlation of {persistence:.2f}"
    if exposure > fit.exposure:
        evidence = f"The likeliest cause is blur: {steps}, and a fit that allows for blur holds."
        return Cause("blur", evidence, f"Give --exposure 1 --noise auto. {EXPOSURE}")
    size = np.sqrt(trial.noise_variance) * pairs.unit
    evidence = f"The likeliest cause is noise: {steps}, and a fit with noise of {size:.2g} holds."
    return Cause("noise", evidence, "Give --noise auto." + f" {EXPOSURE}" * (not exposure))


def _correlation(a: Floats, b: Floats) -> float:
    is_pair = ~np.isnan(a + b)
    a, b = a[is_pair], b[is_pair]
    return float(np.corrcoef(a, b)[0, 1]) if a.size > 2 and np.ptp(a) * np.ptp(b) else 0.0


def _kurtosis(values: Floats, lag: int, turn: float) -> float:
    """Of the steps, each against the spread of those that start near it."""
    steps = shorter_way(values[lag:] - values[:-lag], turn)
    is_known = ~np.isnan(steps)
    by_start = steps[is_known][np.argsort(values[:-lag][is_known], kind="stable")]
    groups = [group for group in np.array_split(by_start, _PLACES) if group.size > 1]
    squares = [np.square(group - group.mean()) for group in groups]
    normal = sum(np.mean(each) ** 2 for each in squares)
    return float(sum(np.mean(each**2) for each in squares) / normal) if normal else 3.0
