"""A fitted model in a few plain lines."""

from typing import Any

import numpy as np
import pandas as pd

from lagcount.dynamics.model_tables import CURVES, ModelTables
from lagcount.dynamics.model_warnings import MODEL_CHECKS
from lagcount.estimates.checks.known_warnings import phrases
from lagcount.estimates.jackknife import NORMAL_FACTOR
from lagcount.presenting.opening import listed
from lagcount.presenting.plain_text import ANSWERS, aligned, warning_lines, wrapped
from lagcount.presenting.rounding import significant, to_error, with_error
from lagcount.source import Source

_ROWS_SHOWN = 9


def model_lines(tables: ModelTables, source: Source) -> list[str]:
    summary = tables.summary
    lines = wrapped(" ".join(model_opening(summary, source))) + warning_lines(summary["warnings"])
    lines += ["", *(f"{name:<14}{text}" for name, text in model_headline(summary, source).items())]
    for rows in passage_table(summary, source), profile_table(tables.profile):
        lines += ["", *aligned(rows)] if len(rows) > 1 else []
    return lines + (["", *wrapped(units_note(source))] if summary["converged"] else [])


def model_opening(summary: dict[str, Any], source: Source) -> list[str]:
    """Whether a diffusion is enough, what it is like, and what stands against quoting it."""
    name = source.quantity
    if not summary["converged"]:
        return [f"No diffusion could be fitted to {name}. See the warnings."]
    if summary["markov"] is False:
        return [f"A diffusion does not describe {name} at this lag, so do not trust the profile."]
    lines = [
        f"A diffusion describes {name}: the fit at one lag predicts the longer ones."
        if summary["markov"]
        else f"The counts cannot tell whether a diffusion describes {name}."
    ]
    wells = len(summary["wells"])
    if against := phrases(summary["warnings"], "unfit", MODEL_CHECKS):
        return [*lines, f"Do not quote the profile yet: {listed(against)}. See the warnings."]
    shape = {0: "no clear well", 1: "one well"}.get(wells, f"{wells} wells")
    is_open = summary["slowest_time_upper"] is None
    about, key = ("at least", "slowest_time_lower") if is_open else ("about", "slowest_time")
    time = significant(summary[key], 2) + _unit(source)
    return [*lines, f"The fit has {shape}, and its slowest time is {about} {time}."]


def model_headline(summary: dict[str, Any], source: Source) -> dict[str, str]:
    lines = {"values": f"{summary['n']:,}", "fitted at": f"a lag of {source.span(summary['lag'])}"}
    for key in ("markov", "reversible"):
        lines[key] = _verdict(summary[key], summary[f"{key}_test"])
    if summary["converged"]:
        time, error = summary["slowest_time"], summary["slowest_time_stderr"]
        ends = (_end(summary[f"slowest_time_{end}"], error) for end in ("lower", "upper"))
        interval = " to ".join(ends)
        lines["slowest time"] = f"{with_error(time, error)}{_unit(source)} (95%: {interval})"
    return lines


def passage_table(summary: dict[str, Any], source: Source) -> list[list[str]]:
    """A header, then a row for each way from a well to its neighbour."""
    rows = [["from", "to", "over", "barrier", "passage time", "95% interval"]]
    for way in summary["passages"]:
        length = abs(way["to"] - way["from"])
        places = (to_error(way[key], length / 10) for key in ("from", "to", "over"))
        error = _stderr(way, "time") if way["time_upper"] else None
        interval = " to ".join(_end(way[key], error) for key in ("time_lower", "time_upper"))
        barrier = with_error(way["barrier"], way["barrier_stderr"])
        rows.append([*places, barrier, to_error(way["time"], error) + _unit(source), interval])
    return rows


def profile_table(profile: pd.DataFrame) -> list[list[str]]:
    """A header, then the curves at a few even places."""
    rows = [["x", *(name.replace("_", " ") for name in CURVES)]]
    if profile.empty:
        return rows
    shown = profile.iloc[np.linspace(0, len(profile) - 1, _ROWS_SHOWN).astype(int)]
    spacing = shown["x"].iloc[1] - shown["x"].iloc[0]
    for row in shown.to_dict("records"):
        cells = (with_error(row[name], _stderr(row, name)) for name in CURVES)
        rows.append([to_error(row["x"], spacing / 10), *cells])
    return rows


def units_note(source: Source) -> str:
    name, per = source.quantity, source.unit_of_rates
    return f"Here x stands for {name}. " * (name != "x") + (
        "The free energy is −ln p, in units of kT, as are the barriers. The drift is in x per "
        f"{per}, and the diffusion in x² per {per}. Each ± is one standard error."
    )


@np.errstate(all="ignore")
def _stderr(row: dict[str, Any], name: str) -> float:
    """From a 95% interval. Those of D and of a time are even on a logarithmic scale."""
    lower, upper = np.array([row[f"{name}_lower"], row[f"{name}_upper"]])
    is_ratio = name in ("diffusion", "time")
    width = row[name] * np.log(upper / lower) if is_ratio else upper - lower
    return float(width / (2 * NORMAL_FACTOR))


def _unit(source: Source) -> str:
    """What follows a time that is in the user's units."""
    unit = "samples" if source.step is None else source.time_units
    return f" {unit}" if unit else ""


def _end(value: float | None, error: float | None) -> str:
    return "∞" if value is None else to_error(value, error)


def _verdict(holds: bool | None, test: dict[str, Any]) -> str:
    if test["statistic"] is None:
        return ANSWERS[holds]
    bound = f"at most {test['upper']:.3f}" if holds else f"at least {test['lower']:.3f}"
    return f"{ANSWERS[holds]} (effect {test['statistic']:.3f}, {bound}; limit {test['threshold']})"
