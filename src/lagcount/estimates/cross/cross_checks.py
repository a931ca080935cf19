"""Can a correlation of two series be believed? Two that only share a trend or a season have one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lagcount.estimates.checks.known_warnings import (
    CHECKS,
    Check,
    run_checks,
    warning,
    worst_of_each,
)
from lagcount.estimates.cross.cross_correlation import RELATED_LEVEL, CrossCorrelation
from lagcount.estimates.diagnostics import Diagnostics
from lagcount.estimates.results import ResultWarning

CROSS_CHECKS = CHECKS | {
    "shared_trend": Check("unfit", "both series have a trend or wander"),
    "shared_cycle": Check("unfit", "both series have the same cycle"),
    "peak_at_edge": Check("care", "a correlation that may be stronger past the last lag"),
}

# A series that is too short for a longer τ_int than this wanders, as a random walk does.
_SHORTEST_WANDER = 3
_SAME_PERIOD, _MOST_HARMONICS = 0.02, 4
# What `analyze` advises for one series need not be said again of each.
_SAID_OF_BOTH = {
    "shared_trend": {"nonstationary", "too_short", "long_memory", "sticky_tails"},
    "shared_cycle": {"periodic"},
}


def check_pair(
    pair: Sequence[Diagnostics], names: Sequence[str], found: CrossCorrelation
) -> list[ResultWarning]:
    of_each = [run_checks(series) for series in pair]
    of_both = list(_shared(pair, of_each))
    said = {code for each in of_both for code in _SAID_OF_BOTH[each.code]}
    warnings = of_both + [
        replace(each, message=f"In '{name}': {each.message}")
        for name, own in zip(names, of_each, strict=True)
        for each in own
        if each.code not in said
    ]
    is_at_edge = found.lags.size > 1 and abs(found.peak) == found.lags[-1]
    if is_at_edge and found.chance < RELATED_LEVEL:
        message = "The correlation is strongest at the last lag. Give a longer --max-lag."
        warnings.append(warning("peak_at_edge", message, CROSS_CHECKS))
    return worst_of_each(warnings)


def _shared(
    pair: Sequence[Diagnostics], of_each: list[list[ResultWarning]]
) -> Iterator[ResultWarning]:
    source = pair[0].source
    if all(map(_has_trend, pair, of_each)):
        advice = (
            "Look at both, and compare the parts in which they are steady."
            if "difference" in source.transforms
            else "--transform difference asks whether their changes are related."
            + " If each follows a straight line, --transform detrend does better."
            * (not source.is_levelled)
        )
        message = (
            "Both series have a trend or wander, and any two such series are correlated, related "
            f"or not. {advice}"
        )
        yield warning("shared_trend", message, CROSS_CHECKS)
    shorter, longer = sorted(series.cycle.samples if series.cycle else 0 for series in pair)
    harmonic = shorter and round(longer / shorter)
    if 0 < harmonic <= _MOST_HARMONICS and abs(longer / shorter / harmonic - 1) < _SAME_PERIOD:
        period = longer if harmonic > 1 else pair[0].cycle.samples  # type: ignore[union-attr]
        is_left_over = any(abs(period / each - 1) < _SAME_PERIOD for each in source.periods)
        advice = (
            "Its shape changes, so --deseason has left some. Compare stretches of one season."
            if is_left_over
            else f"Remove it with --deseason {period:.12g}."
        )
        message = (
            f"Both series have a season or cycle of {source.span(period)}, and that alone "
            f"correlates them. {advice}"
        )
        yield warning("shared_cycle", message, CROSS_CHECKS)


def _has_trend(series: Diagnostics, warnings: list[ResultWarning]) -> bool:
    wanders = not series.memory_is_known and series.memory.inflation > _SHORTEST_WANDER
    is_unsteady = any(
        each.code in ("nonstationary", "burn_in") and each.severity == "unfit" for each in warnings
    )
    return wanders or is_unsteady
