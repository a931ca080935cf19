"""Put a fit through every test, and gather what stands against it."""

from dataclasses import dataclass

from lagcount.arrays import Floats
from lagcount.dynamics import adequacy, model_warnings
from lagcount.dynamics.adequacy import Verdict
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.causes import Cause, find_cause, is_all_jumps, may_be_blurred
from lagcount.dynamics.fit import Fit
from lagcount.dynamics.instrument import Instrument
from lagcount.dynamics.markov_search import failure_before, markov_search, with_bias_left
from lagcount.estimates.checks.known_warnings import warning
from lagcount.estimates.diagnostics import Diagnostics
from lagcount.estimates.results import ResultWarning


@dataclass(frozen=True)
class Judgement:
    fit: Fit
    """With wider errors, if it fails at a shorter lag."""
    markov: Verdict
    holds_from: int | None
    reversible: Verdict
    cause: Cause | None
    warnings: list[ResultWarning]


def judge(pairs: BinnedPairs, fit: Fit, instrument: Instrument, series: Diagnostics) -> Judgement:
    source = series.source
    values = series.coarse.consecutive / series.descriptives.scale / pairs.unit
    markov, holds_from = markov_search(pairs, fit, instrument)
    reversible, partial = adequacy.reversible(pairs), adequacy.partial_correlation(pairs, fit)
    failed = failure_before(pairs, fit, instrument)
    raised = {}
    if reversible.holds is False and not fit.current:
        raised["irreversible"] = model_warnings.IRREVERSIBLE
    raised |= dict(model_warnings.of_the_fit(pairs, fit, source))
    raised |= dict(model_warnings.of_the_counts(pairs, fit.lag, series.coarse.samples))

    def likeliest_cause() -> Cause:
        return find_cause(pairs, failed or fit, values, "discrete" in raised)

    first, cause = {}, None
    if markov.holds is False:
        cause = likeliest_cause()
        first["not_markov"] = model_warnings.not_markov(markov, cause, holds_from, source)
        # These are about times that are not shown.
        for code in "few_crossings", "slow_tail":
            raised.pop(code, None)
    elif failed:
        cause, fit = likeliest_cause(), with_bias_left(pairs, fit, instrument)
        first["fails_at_shorter_lag"] = model_warnings.fails_at_shorter_lag(failed, cause, source)
    elif flaws := [code for code in raised if _has_a_cause(code, pairs, values)]:
        cause = likeliest_cause()
        raised[flaws[0]] += f" {cause.evidence} {cause.advice}".rstrip() * (flaws[0] != "discrete")
    elif partial.is_clear and "fine_sampling" not in raised:
        cause = likeliest_cause()
        first["lag_dependence"] = model_warnings.lag_dependence(partial, cause)
    elif instrument and not instrument.is_exposure_known and may_be_blurred(pairs, fit, instrument):
        first["unknown_exposure"] = model_warnings.UNKNOWN_EXPOSURE
    warnings = [warning(*each, model_warnings.MODEL_CHECKS) for each in (first | raised).items()]
    warnings += model_warnings.of_the_series(series, fit)
    return Judgement(fit, markov, holds_from, reversible, cause, warnings)


def _has_a_cause(code: str, pairs: BinnedPairs, values: Floats) -> bool:
    """Levels with jumps between them pass for wells that are sampled too coarsely."""
    if code == "coarse_sampling":
        return is_all_jumps(pairs, values)
    return code in ("irreversible", "not_converged", "discrete")
