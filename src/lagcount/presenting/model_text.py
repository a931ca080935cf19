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

_ROWS_SHOWN, _LAGS_SHOWN = 9, 4


def model_lines(tables: ModelTables, source: Source) -> list[str]:
    summary = tables.summary
    lines = wrapped(" ".join(model_opening(tables, source))) + warning_lines(summary["warnings"])
    lines += ["", *(f"{name:<14}{text}" for name, text in model_headline(tables, source).items())]
    for rows in result_tables(tables, source).values():
        lines += ["", *aligned(rows)] if len(rows) > 1 else []
    return [*lines, "", *wrapped(units_note(tables, source))]


def model_opening(tables: ModelTables, source: Source) -> list[str]:
    """Whether a diffusion is enough, what it is like, and what stands against quoting it."""
    summary, name = tables.summary, source.quantity
    left = "Only what needs no model is shown. See the warnings."
    if not summary["converged"]:
        return [f"No diffusion could be fitted to {name}.", left]
    model = "diffusion on a circle" if summary["turn"] else "diffusion"
    if seen := ["noise"] * bool(summary["noise_upper"]) + ["blur"] * bool(summary["exposure"]):
        model += f", seen through {listed(seen)},"
    if summary["markov"] is False:
        return [
            f"A {model} does not describe {name} at this lag, so do not trust the profile.",
            left,
        ]
    lines = [
        f"A {model} describes {name}: the fit predicts the longer lags."
        if summary["markov"]
        else f"The counts cannot tell whether a {model} describes {name}."
    ]
    if against := phrases(summary["warnings"], "unfit", MODEL_CHECKS):
        ending = left if tables.is_disowned else "See the warnings."
        return [*lines, f"Do not quote the profile yet: {listed(against)}.", ending]
    wells = len(summary["wells"])
    shape = {0: "no clear well", 1: "one well"}.get(wells, f"{wells} wells")
    is_open = summary["slowest_time_upper"] is None
    about, key = ("at least", "slowest_time_lower") if is_open else ("about", "slowest_time")
    time = significant(summary[key], 2) + _unit(source)
    lines.append(f"The fit has {shape}, and its slowest time is {about} {time}.")
    if summary["current"]:
        period = significant(1 / abs(summary["current"]), 2) + _unit(source)
        lines.append(f"A force drives it round, once in {period}.")
    if caveats := phrases(summary["warnings"], "care", MODEL_CHECKS):
        return [*lines, f"Quote it with care, since it has {listed(caveats)}. See the warnings."]
    return lines + ["Quote it with care."] * (summary["verdict"] == "care")


def model_headline(tables: ModelTables, source: Source) -> dict[str, str]:
    summary, per = tables.summary, source.unit_of_rates
    lines = {"values": f"{summary['n']:,}", "fitted at": f"a lag of {source.span(summary['lag'])}"}
    if summary["exposure"]:
        lines["exposure"] = f"{summary['exposure']:g} of a step, as given"
    for key in ("markov", "reversible"):
        lines[key] = _verdict(summary[key], summary[f"{key}_test"])
    if summary["cause"]:
        lines["cause"] = summary["cause"]
    if summary["effective_diffusion"] and summary["verdict"] != "fit":
        lines["effective D"] = _with_interval(summary, "effective_diffusion", f" x² per {per}")
    if tables.is_disowned:
        return lines
    if summary["noise_lower"] != summary["noise_upper"]:
        lines["noise"] = _with_interval(summary, "noise")
    elif summary["noise"]:
        lines["noise"] = f"{summary['noise']:g}, as given"
    if summary["turn"]:
        found = _with_interval(summary, "current", f" turns per {per}")
        lines["current"] = found if summary["current"] else f"none seen: {found}"
    time, error = summary["slowest_time"], summary["slowest_time_stderr"]
    ends = (_end(summary[f"slowest_time_{end}"], error) for end in ("lower", "upper"))
    return lines | {
        "slowest time": f"{with_error(time, error)}{_unit(source)} (95%: {' to '.join(ends)})"
    }


def result_tables(tables: ModelTables, source: Source) -> dict[str, list[list[str]]]:
    """Each has a header. A fit that is disowned shows only what needs no model."""
    if tables.is_disowned:
        return {
            "timescales": _timescale_table(tables.timescales, source),
            "curves": profile_table(tables.histogram),
        }
    return {
        "passages": passage_table(tables.summary, source),
        "curves": profile_table(tables.profile),
    }


def _timescale_table(timescales: pd.DataFrame, source: Source) -> list[list[str]]:
    """The slowest mode at a few lags, for as long as it stands clear of the noise."""
    clear = timescales[(timescales["mode"] == 1) & (timescales["timescale_lower"] > 0)]
    rows = [["lag", "slowest implied timescale"]]
    for row in _spread_over(clear.replace(np.inf, None), _LAGS_SHOWN).to_dict("records"):
        rows.append([str(row["lag"]), _with_interval(row, "timescale", _unit(source))])
    return rows


def _with_interval(row: dict[str, Any], name: str, unit: str = "") -> str:
    value, lower, upper = (row[name + end] for end in ("", "_lower", "_upper"))
    error = ((upper or value or 0) - (lower or 0)) / 4 or None
    return f"{_end(value, error)}{unit} (95%: {_end(lower, error)} to {_end(upper, error)})"


def _spread_over(table: pd.DataFrame, rows: int) -> pd.DataFrame:
    return table.iloc[np.linspace(0, len(table) - 1, min(rows, len(table))).astype(int)]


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
    names = [name for name in CURVES if name in profile]
    rows, shown = (
        [["x", *(name.replace("_", " ") for name in names)]],
        _spread_over(profile, _ROWS_SHOWN),
    )
    spacing = np.ptp(shown["x"]) / (_ROWS_SHOWN - 1)
    for row in shown.to_dict("records"):
        cells = (with_error(row[name], _stderr(row, name)) for name in names)
        rows.append([to_error(row["x"], spacing / 10 or None), *cells])
    return rows


def units_note(tables: ModelTables, source: Source) -> str:
    name, per = source.quantity, source.unit_of_rates
    curves = (
        "The free energy is −ln p, in units of kT, as are the barriers. The drift is in x per "
        f"{per}, and the diffusion in x² per {per}."
    )
    if tables.is_disowned:
        curves = "The free energy is −ln p, in units of kT, from the histogram of the values."
    return f"Here x stands for {name}. " * (name != "x") + f"{curves} Each ± is one standard error."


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
