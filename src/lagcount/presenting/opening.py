"""The first words of a result: the mean, how long the series remembers, and whether to trust it."""

from typing import Any

from lagcount.estimates.checks.known_warnings import phrases
from lagcount.presenting.rounding import significant, to_error, with_error
from lagcount.source import Source


def opening(summary: dict[str, Any], source: Source) -> list[str]:
    return [_mean(summary, source), _memory(summary, source), _trust(summary)]


def _mean(summary: dict[str, Any], source: Source) -> str:
    start = f"The mean of {source.quantity} is"
    if (error := summary.get("mean_stderr")) is None:
        return f"{start} {significant(summary['mean'], 9)}."
    lower, upper = (to_error(summary[f"mean_{end}"], error) for end in ("lower", "upper"))
    return (
        f"{start} {with_error(summary['mean'], error)}, with a 95% interval of {lower} to {upper}."
    )


def _memory(summary: dict[str, Any], source: Source) -> str:
    time, size, values = summary["tau_int"], summary["effective_size"], f"{summary['n']:,} values"
    if time is None or size is None:
        return f"Its {values} are too few to tell how long it remembers."
    worth = f"{float(significant(size, 2)):,.0f} independent ones"
    if time < 1.5:
        habit = "tends to reverse from" if time < 2 / 3 else "remembers little from"
        return f"It {habit} one sample to the next, so its {values} are worth about {worth}."
    span = f"{float(significant(time, 2)):,.10g} samples"
    if source.step and (source.time_unit or source.step != 1):
        span += f" ({source.duration(float(significant(time * source.step, 2)) / source.step)})"
    about = "at least" if summary.get("tau_int_upper", 0) is None else "about"
    return f"It remembers for {about} {span}, so its {values} are worth about {worth}."


def _trust(summary: dict[str, Any]) -> str:
    if doubts := phrases(summary["warnings"], "unfit"):
        return f"Do not quote this yet: {listed(doubts)}. See the warnings."
    if caveats := phrases(summary["warnings"], "care"):
        return f"Quote it with care, since the series has {listed(caveats)}. See the warnings."
    return "The checks found no slow start, drift, cycle or outlier, so this is fit to quote."


def listed(parts: list[str]) -> str:
    return ", ".join(parts[:-1]) + " and " * (len(parts) > 1) + parts[-1]
