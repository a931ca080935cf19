"""Does a diffusion hold at the lag of the fit, and if not, from which lag would it?"""

from dataclasses import replace

from lagcount.dynamics.adequacy import Verdict, markov
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.likelihood_fit import Fit, fit_at
from lagcount.dynamics.model_warnings import is_coarse, shortest_resolved_step


def markov_search(pairs: BinnedPairs, fit: Fit) -> tuple[Verdict, int | None]:
    """Longer lags are tried in doublings, for as long as the series remembers.

    Steps that are too short for the mesh prove nothing, so a longer lag is then judged. A no
    carries over from there, since a series that is Markov at one lag is so at its multiples.
    """
    shortest = shortest_resolved_step(fit)
    lags = [lag for lag in pairs.some_lags(fit.lag, 2).tolist() if pairs.step(lag) >= shortest]
    if not lags:
        return replace(markov(pairs, fit), holds=None), None
    judged = fit if lags[0] == fit.lag else fit_at(pairs, lags[0])
    verdict = markov(pairs, judged)
    if verdict.holds is False:
        holds_from = _first_that_holds(pairs, lags[1:]) if judged.converged else None
        return verdict, holds_from
    if not (verdict.holds and judged.converged):
        return replace(verdict, holds=None), None
    # A yes at a longer lag says nothing of the fit's own.
    return replace(verdict, holds=True if judged is fit else None), judged.lag


def _first_that_holds(pairs: BinnedPairs, lags: list[int]) -> int | None:
    """At a lag so long that nothing is remembered, any model holds. That does not count."""
    for lag in lags:
        fit = fit_at(pairs, lag)
        if not fit.converged or is_coarse(pairs, fit):
            break
        if markov(pairs, fit).holds:
            return lag
    return None
