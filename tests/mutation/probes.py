"""Quick and varied calls of the public functions, which tell whether a mutant changes a result."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import lagcount


def _ar(length, *coefficients, seed=0):
    noise = np.random.default_rng(seed).standard_normal(length)
    x = lfilter([1], [1, *np.negative(coefficients)], noise)
    return x / x.std()


TIME = np.arange(3000)
SERIES = {
    "plain": 5 + 2 * _ar(3000, 0.8),
    "short": _ar(40, 0.3),
    "alternating": _ar(3000, -0.6),
    "slow": _ar(3000, 0.995),
    "two_scales": _ar(20_000, 0.5) + _ar(20_000, 0.98, seed=1),
    "oscillator": _ar(3000, 1.8, -0.9),
    "heavy": np.exp(1.5 * _ar(3000, 0.7)),
    "levels": np.rint(_ar(3000, 0.8)),
    "gaps": np.where(_ar(3000, 0, seed=1) > 1, np.nan, _ar(3000, 0.8)),
    "runs": [_ar(800, 0.7, seed=run) + run / 2 for run in range(3)],
    "burn_in": _ar(3000, 0.7) + 8 * np.exp(-TIME / 100),
    "shift": _ar(3000, 0.5) + (TIME > 1800),
    "cycle": _ar(3000, 0.5) + np.sin(TIME / 4),
    "wells": _ar(20_000, 0.9) + 1.5 * np.tanh(3 * _ar(20_000, 0.9)),
}

PROBES = [("analyze", series, {}) for series in SERIES.values()] + [
    ("analyze", SERIES["burn_in"], {"skip": "auto", "step": 0.5}),
    ("analyze", SERIES["gaps"], {"estimator": "window", "binning": "quantile"}),
    ("acf", SERIES["oscillator"], {}),
    ("acf", SERIES["heavy"], {"max_lag": 300}),
    ("summarize", {"x": np.array(SERIES["runs"])}, {}),
    ("summarize", {name: SERIES[name] for name in ("plain", "burn_in", "cycle")}, {}),
    ("fit_model", SERIES["wells"], {"step": 0.5, "bins": 24}),
    ("fit_model", SERIES["gaps"], {"lag": 2, "bins": 12, "binning": "quantile"}),
    ("fit_model", SERIES["levels"], {}),
    ("fit_model", SERIES["short"], {}),
    ("fit_model", SERIES["heavy"], {"bins": 20}),
    ("fit_model", SERIES["two_scales"], {"bins": 12}),
    ("fit_model", SERIES["slow"], {"bins": 110}),
]


def run_probe(index):
    """Every table and summary of one call, warnings included."""
    name, series, options = PROBES[index]
    result = getattr(lagcount, name)(series, threads=1, **options)
    if isinstance(result, pd.DataFrame):
        return [result.to_dict("list"), result.attrs]
    tables = [part for part in vars(result).values() if isinstance(part, pd.DataFrame)]
    if name == "fit_model" and result.summary["converged"]:
        tables.append(pd.DataFrame(result.simulate(50)))
    return [result.summary, *(table.to_dict("list") for table in tables)]


def are_same(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return are_same(list(old.items()), list(new.items()))
    if isinstance(old, list | tuple) and isinstance(new, list | tuple):
        return len(old) == len(new) and all(map(are_same, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return (
            old == new or abs(new - old) <= 1e-9 * abs(old) < np.inf or (old != old and new != new)
        )
    return old == new
