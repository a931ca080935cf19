"""From a tally to a model: its tables and its summary, in the user's units."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from lagcount.arrays import Floats, in_time_units
from lagcount.counting.tally import Tally
from lagcount.dynamics import adequacy, model_warnings, profile_curves
from lagcount.dynamics.adequacy import Verdict
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.implied_timescales import as_timescales, implied_timescales, slow_modes
from lagcount.dynamics.likelihood_fit import Fit, fit_at
from lagcount.dynamics.markov_search import markov_search
from lagcount.errors import Option, OptionError
from lagcount.estimates.autocorrelation.error_budget import error_budget
from lagcount.estimates.autocorrelation.extremes import Extremes
from lagcount.estimates.checks.known_warnings import warning
from lagcount.estimates.diagnostics import diagnose
from lagcount.estimates.jackknife import NORMAL_FACTOR
from lagcount.estimates.results import finite
from lagcount.source import Source

CURVES = "free_energy", "drift", "diffusion"
_ENDS = "", "_lower", "_upper"
_SIDES = NORMAL_FACTOR * np.array([0, -1, 1])
_POINTS = 201
_LAG_RATIO, _ROUNDING = 1.2, 1e-10


@dataclass(frozen=True)
class ModelTables:
    profile: pd.DataFrame
    """The three curves with their bands, in a row for each x. Empty if the fit did not converge."""
    timescales: pd.DataFrame
    """The implied timescales, in a row for each lag and mode."""
    acf: pd.DataFrame
    """The measured and the predicted ρ, in a row for each lag."""
    summary: dict[str, Any]
    """Every single number, as `model.json` holds them."""


def fit_tally(
    tally: Tally, source: Source, lag: int | None
) -> tuple[ModelTables, BinnedPairs, Fit]:
    """With no `lag`, the fit is at the first that has pairs."""
    pairs, step = BinnedPairs.of(tally.tensor), source.step or 1.0
    lag = min(pairs.lags.tolist(), default=1) if lag is None else lag
    _check_counted(pairs, lag)
    fit = fit_at(pairs, lag)
    diagnostics = diagnose(tally.descriptives, tally.coarse, source, tally.rhat)
    markov, holds_from = markov_search(pairs, fit)
    reversible = adequacy.reversible(pairs)
    own = [
        *model_warnings.of_the_verdicts(markov, holds_from, reversible, source),
        *model_warnings.of_the_fit(pairs, fit, source),
        *model_warnings.of_the_counts(pairs, lag, tally.descriptives.low),
    ]
    warnings = [warning(*each, model_warnings.MODEL_CHECKS) for each in own]
    warnings += model_warnings.of_the_series(diagnostics)
    summary = {
        "quantity": source.quantity,
        "n": diagnostics.size,
        "lag": lag,
        "step": step,
        "time_unit": source.time_unit,
        "converged": fit.converged,
        **_slowest_time(pairs, fit, step),
        **_wells(pairs, fit, step),
        "markov": markov.holds,
        "markov_test": _test(markov, adequacy.MARKOV_THRESHOLD),
        "markov_from_lag": holds_from,
        "reversible": reversible.holds,
        "reversible_test": _test(reversible, adequacy.REVERSAL_THRESHOLD),
        "warnings": list(map(asdict, warnings)),
    }
    budget, lags = error_budget(tally, diagnostics, Extremes.of(tally)), tally.tensor.lags
    acf = {"lag": lags, "time": in_time_units(lags, step).astype(np.float64)}
    acf |= _with_ends("measured", np.vstack([budget.correlation, budget.correlation_interval]))
    acf["predicted"] = np.where(fit.converged, fit.chain.autocorrelation(lags), np.nan)
    tables = _profile(pairs, fit, step), _timescales(pairs, fit, step), pd.DataFrame(acf)
    return ModelTables(*tables, summary), pairs, fit


@np.errstate(over="ignore")
def _profile(pairs: BinnedPairs, fit: Fit, step: float) -> pd.DataFrame:
    x = np.linspace(*pairs.extent, _POINTS if fit.converged else 0)
    energy, drift, log_diffusion = (
        curve.values + np.outer(_SIDES, curve.stderr) for curve in profile_curves.curves(fit, x)
    )
    speed = pairs.unit / step
    bands = energy + np.log(pairs.unit), drift * speed, np.exp(log_diffusion) * speed * pairs.unit
    columns = {"x": pairs.origin + pairs.unit * x}
    for name, band in zip(CURVES, bands, strict=True):
        columns |= _with_ends(name, band)
    return pd.DataFrame(columns)


def _check_counted(pairs: BinnedPairs, lag: int) -> None:
    if lag in pairs.lags:
        return
    nearest = sorted(pairs.lags[np.argsort(np.abs(pairs.lags - lag))[:3]])
    listed = ", ".join(map(str, nearest))
    others = f" The nearest lags that have some are {listed}." if listed else ""
    problem = f" is {lag}, but the counts hold no pairs there.{others} Choose or count another."
    raise OptionError(Option("lag"), problem)


def _slowest_time(pairs: BinnedPairs, fit: Fit, step: float) -> dict[str, float | None]:
    log, error = profile_curves.slowest_time(fit) if fit.converged else (np.nan, np.nan)
    logs = log + _SIDES * error
    if fit.converged and profile_curves.has_slow_tail(fit, *pairs.extent):
        least, its_error = profile_curves.slowest_time_within(fit, *pairs.extent)
        logs[1:] = min(least - NORMAL_FACTOR * its_error, log), np.inf
    time = _time("slowest_time", logs, step)
    return time | {"slowest_time_stderr": finite((time["slowest_time"] or np.nan) * error)}


def _wells(pairs: BinnedPairs, fit: Fit, step: float) -> dict[str, list[Any]]:
    def place(x: float) -> float:
        return float(pairs.origin + pairs.unit * x)

    wells, passages = profile_curves.wells(fit, *pairs.extent) if fit.converged else ([], [])
    ways = [
        {"from": place(way.start), "to": place(way.end), "over": place(way.top)}
        | {"barrier": way.barrier, "barrier_stderr": finite(way.barrier_stderr)}
        | _time("time", way.log_time + _SIDES * way.log_time_stderr, step)
        for way in passages
    ]
    return {"wells": list(map(place, wells)), "passages": ways}


@np.errstate(over="ignore")
def _time(name: str, logs: Floats, step: float) -> dict[str, float | None]:
    return {key: finite(value) for key, value in _with_ends(name, step * np.exp(logs)).items()}


def _timescales(pairs: BinnedPairs, fit: Fit, step: float) -> pd.DataFrame:
    """`predicted` is what the model gives on bins, which shorten a timescale at the first lags."""
    tensor, chain, frames = pairs.tensor, fit.chain_as_fitted, []
    for lag in np.union1d(pairs.some_lags(1, _LAG_RATIO), pairs.lags[:10]).tolist():
        with_ends = implied_timescales(tensor.counts[np.searchsorted(tensor.lags, lag)], lag)
        modes = np.arange(1, with_ends.shape[1] + 1)
        predicted = np.full(modes.size, np.nan)
        if fit.converged:
            eigenvalues = slow_modes(chain.joint(lag))[0][: modes.size]
            of_model = as_timescales(eigenvalues[eigenvalues > _ROUNDING], lag)
            predicted[: of_model.size] = of_model
        columns = {"lag": lag, "mode": modes}
        columns |= _with_ends("timescale", step * with_ends) | {"predicted": step * predicted}
        frames.append(pd.DataFrame(columns))
    table = pd.concat(frames, ignore_index=True)
    table.insert(1, "time", in_time_units(table["lag"].to_numpy(), step).astype(np.float64))
    return table


def _with_ends(name: str, rows: Floats) -> dict[str, Any]:
    return {name + end: row for end, row in zip(_ENDS, rows, strict=True)}


def _test(verdict: Verdict, threshold: float) -> dict[str, Any]:
    numbers = {key: finite(getattr(verdict, key)) for key in ("statistic", "lower", "upper")}
    return numbers | {"threshold": threshold, "lag": verdict.lag}
