"""Does a diffusion hold at the lag of the fit, and if not, from which lag would it?"""

from dataclasses import replace

import numpy as np

from lagcount.dynamics.adequacy import Verdict, markov, partial_correlation
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.fit import Fit
from lagcount.dynamics.fit_limits import is_coarse, shortest_resolved_step
from lagcount.dynamics.instrument import Instrument
from lagcount.dynamics.likelihood_fit import fit_at


def markov_search(
    pairs: BinnedPairs, fit: Fit, instrument: Instrument
) -> tuple[Verdict, int | None]:
    """Longer lags are tried in doublings, for as long as the series remembers.

    Steps that are too short for the mesh prove nothing, so a longer lag is then judged. A no
    carries over from there, since a series that is Markov at one lag is so at its multiples.
    """
    lags = _resolved_lags(pairs, fit, fit.lag)
    if not lags:
        return replace(markov(pairs, fit), holds=None), None
    judged = fit if lags[0] == fit.lag else fit_at(pairs, lags[0], instrument)
    verdict = markov(pairs, judged)
    if verdict.holds is False:
        return verdict, None if instrument else _first_that_holds(pairs, lags[1:])
    if not (verdict.holds and judged.converged):
        return replace(verdict, holds=None), None
    # A yes at a longer lag says nothing of the fit's own.
    return replace(verdict, holds=True if judged is fit else None), judged.lag


def _first_that_holds(pairs: BinnedPairs, lags: list[int]) -> int | None:
    """At a lag so long that nothing is remembered, any model holds. That does not count."""
    for lag in lags:
        fit = fit_at(pairs, lag)
        if fit.converged and is_coarse(pairs, fit):
            break
        if fit.converged and markov(pairs, fit).holds:
            return lag
    return None


def failure_before(pairs: BinnedPairs, fit: Fit, instrument: Instrument) -> Fit | None:
    """The fit at the first lag that can be judged, if that is a shorter one and it fails."""
    lags = _resolved_lags(pairs, fit, 1)
    if not lags or lags[0] >= fit.lag:
        return None
    first = fit_at(pairs, lags[0], instrument)
    fails = markov(pairs, first).holds is False or partial_correlation(pairs, first).is_clear
    return first if fails else None


def with_bias_left(pairs: BinnedPairs, fit: Fit, instrument: Instrument) -> Fit:
    """A flaw at the first lag fades only as 1/τ. So the change from half the lag tells its size.

    That is added to the errors.
    """
    earlier = pairs.lags[pairs.lags < fit.lag]
    half = int(earlier[np.abs(earlier - fit.lag / 2).argmin()])
    other = fit_at(pairs, half, instrument)
    bias = (other.coefficients - fit.coefficients) * half / (fit.lag - half)
    return replace(fit, covariance=fit.covariance + np.outer(bias, bias))


def _resolved_lags(pairs: BinnedPairs, fit: Fit, first: int) -> list[int]:
    shortest = shortest_resolved_step(fit)
    return [lag for lag in pairs.some_lags(first, 2).tolist() if pairs.step(lag) >= shortest]
