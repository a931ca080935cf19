"""Trials of `fit_model`: how near its curves come, and whether its verdicts are right."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy

from lagcount.analysis import analyze
from lagcount.analysis.fitted_model import Model, fit_model
from lagcount.arrays import Floats
from lagcount.calibration import peer_estimates
from lagcount.calibration.landscapes import LENGTH, Sampled, sampled
from lagcount.calibration.study_design import Calibration
from lagcount.dynamics.implied_timescales import as_timescales, slow_modes
from lagcount.dynamics.model_tables import CURVES

Draw = Callable[[np.random.Generator], Floats]
Rows = Iterator[dict[str, Any]]

# Errors are taken at these quantiles of the true density, as in a mean over its central 95%.
_CENTRAL = np.linspace(0.025, 0.975, 96)
_BURN_IN = 5000
_SLOWEST = "slowest_time", "slowest_time_lower", "slowest_time_upper"


def recovery(name: str, design: Calibration) -> Rows:
    subject = sampled(name)
    for run in range(max(design.runs // 4, 1)):
        x, start = subject.draw(design.generator(run, *name.encode())), time.process_time()
        model = fit_model(x, threads=1, step=subject.interval)
        row = {"run": run, "seconds": time.process_time() - start} | _answers(model)
        row |= {key: model.summary[key] or np.inf for key in _SLOWEST}
        row |= {"slowest_time_truth": subject.slowest_time} | _implied_timescales(x, subject)
        yield row | _errors(model, subject) | _peers_errors(x, subject)


def adequacy(name: str, design: Calibration) -> Rows:
    for run in range(max(design.runs // 10, 1)):
        x = SERIES[name](design.generator(run, *name.encode()))[_BURN_IN:]
        start = time.process_time()
        model = fit_model(x, threads=1)
        yield {"run": run, "seconds": time.process_time() - start} | _answers(model)


def _answers(model: Model) -> dict[str, Any]:
    codes = " ".join(warning["code"] for warning in model.summary["warnings"])
    return {key: str(model.summary[key]) for key in ("markov", "reversible")} | {"warnings": codes}


def _errors(model: Model, subject: Sampled) -> dict[str, float]:
    """A fit that did not converge has an infinite error, and holds the truth nowhere."""
    profile, central = model.profile, subject.process.landscape.quantiles(_CENTRAL)
    if profile.empty:
        parts = {"error": np.inf, "held": 0.0, "held_to_the_ends": 0.0, "width": np.nan}
        return {f"{name}_{key}": value for name in CURVES for key, value in parts.items()}
    row, x = {}, profile["x"].to_numpy()
    for name in CURVES:
        band = profile[[f"{name}_lower", name, f"{name}_upper"]].to_numpy().T
        lower, fitted, upper = (np.interp(central, x, curve) for curve in band)
        truth, everywhere = subject.truth(name, central), subject.truth(name, x)
        row[f"{name}_error"] = _relative(fitted - truth, truth)
        row[f"{name}_width"] = _relative(upper - lower, truth)
        row[f"{name}_held"] = np.mean((lower <= truth) & (truth <= upper))
        row[f"{name}_held_to_the_ends"] = np.mean((band[0] <= everywhere) & (everywhere <= band[2]))
    return row


def _peers_errors(x: Floats, subject: Sampled) -> dict[str, float]:
    central = subject.process.landscape.quantiles(_CENTRAL)
    start = time.process_time()
    curves = peer_estimates.kramers_moyal(x, central) / subject.interval
    seconds = time.process_time() - start
    row = {"kramersmoyal_seconds": np.nan if np.isnan(curves).all() else seconds}
    for name, fitted in zip(("drift", "diffusion"), curves, strict=True):
        truth = subject.truth(name, central)
        row[f"kramersmoyal_{name}_error"] = _relative(fitted - truth, truth)
    return row


def _implied_timescales(x: Floats, subject: Sampled) -> dict[str, float]:
    """Against deeptime's on the same counts, and against those of the exact law on the bins."""
    analysis = analyze(x, lags=[1, 3, 10], threads=1)
    tensor, differences, held = analysis.tensor, [], []
    by_lag = fit_model(analysis).timescales.groupby("lag")
    for counts, (lag, rows) in zip(tensor.counts[1:], by_lag, strict=True):
        theirs = peer_estimates.deeptime_timescales(counts, lag, len(rows))
        differences.append(np.abs(rows["timescale"].to_numpy() / theirs - 1))
        truth = as_timescales(slow_modes(subject.joint(tensor.edges, lag))[0], lag)
        held.append((rows["timescale_lower"] <= truth) & (truth <= rows["timescale_upper"]))
    return {"deeptime": np.max(differences), "timescales_held": np.mean(held)}


def _relative(errors: Floats, truth: Floats) -> float:
    return float(np.linalg.norm(errors) / np.linalg.norm(truth))


def _filtered(polynomial: list[float], noise: Floats) -> Floats:
    """An autoregression, scaled to unit variance. Its start is cut off later."""
    x = scipy.signal.lfilter([1], polynomial, noise)
    return x / x.std()


def _normal(random: np.random.Generator, *polynomial: float) -> Floats:
    return _filtered([1, *polynomial], random.standard_normal(_BURN_IN + LENGTH))


def _volatile(random: np.random.Generator) -> Floats:
    return _normal(random) * np.exp(0.5 * _normal(random, -0.98))


SERIES: dict[str, Draw] = {
    "ar_0.5": lambda r: _normal(r, -0.5),
    "ar_0.9": lambda r: _normal(r, -0.9),
    "ar_0.99": lambda r: _normal(r, -0.99),
    "two_scales": lambda r: _normal(r, -0.5) + _normal(r, -0.98),
    "oscillator": lambda r: _normal(r, -2 * 0.95 * np.cos(0.3), 0.95**2),
    "measurement_noise": lambda r: _normal(r, -0.95) + 0.3 * _normal(r),
    "volatility": _volatile,
    "ar_with_volatility": lambda r: _filtered([1, -0.9], _volatile(r)),
    "one_sided_noise": lambda r: _filtered([1, -0.8], r.exponential(size=_BURN_IN + LENGTH)),
}
