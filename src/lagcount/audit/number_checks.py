"""Set what is stored beside what the plain implementation gets from the stored series."""

import json
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from lagcount.audit import recompute
from lagcount.audit.results_folder import Folder

# As a share of the variance. Sums taken in another order differ by about 1e-13.
TOLERANCE = 1e-9

# The artifact, the quantity in it, its stored values, the right ones and the tolerance.
Check = tuple[str, str, Any, Any, float]


def number_faults(folder: Folder, counts: str) -> Iterator[tuple[str, str]]:
    """For one counts.npz, and every table that rests on it."""
    for name, quantity, stored, right, tolerance in _checks(folder, counts):
        if np.shape(stored) != np.shape(right):
            yield name, f"{quantity} has the shape {np.shape(stored)}, not {np.shape(right)}"
        elif not np.all(
            agrees := np.isclose(stored, right, rtol=0, atol=tolerance, equal_nan=True)
        ):
            at = int(np.argmin(agrees))
            values = np.ravel(stored)[at], np.ravel(right)[at]
            yield name, f"{quantity}[{at}] is {values[0]:.12g}, but recomputes as {values[1]:.12g}"


def _checks(folder: Folder, counts: str) -> Iterator[Check]:
    here, parameters = PurePosixPath(counts).parent, folder.entries[counts]["parameters"]
    stored, runs = folder.arrays(counts), _runs(folder, here, parameters)
    edges, lags, estimation = stored["edges"], stored["lags"], parameters["estimation"]
    if "process" in parameters:
        limits = min(run.min() for run in runs), max(run.max() for run in runs)
        yield counts, "edges", edges, np.linspace(*limits, estimation["bins"] + 1), 0
    summary = f"{here}/summary.json"
    has_estimates = summary in folder.entries
    blocks = json.loads(folder.path(summary).read_bytes())["blocks"] if has_estimates else 1
    centre = parameters.get("mean", 0.0) if estimation["estimator"] == "window" else None
    right = recompute.recompute(runs, edges, lags, centre, blocks)
    yield counts, "counts", stored["counts"], right["counts"], 0
    if not has_estimates:
        return

    tolerance = TOLERANCE * np.nan_to_num(right["time_average"][0])
    right["binning_error"] = right["counted"] - right["time_average"]
    for table, column, values, allowed in [
        ("acf", "pairs", right["counts"].sum(axis=(1, 2)), 0),
        ("acf", "autocovariance", right["time_average"], tolerance),
        *(("acf", key, right[key], tolerance) for key in ("counted", "stderr", "binning_error")),
        ("contributions", "counted", right["contributions"].ravel(), tolerance),
        ("histogram", "count", np.diagonal(right["counts"][0]), 0),
        ("entropy", "conditional_entropy", right["entropy"], TOLERANCE),
    ]:
        name = f"{here}/{table}.parquet"
        yield name, column, folder.columns(name)[column], values, allowed

    for name, entry in folder.entries.items():
        if (
            name.endswith(".parquet")
            and entry["inputs"] == [f"{here}/comparison.npz"]
            and entry["rule"] == "tabulate_process"
        ):
            times = lags * parameters["simulation"]["interval"]
            acf = folder.columns(f"{here}/acf.parquet")
            expected = {
                key: right[key] for key in ("time_average", "counted", "stderr", "binning_error")
            }
            expected |= {end: acf[f"autocovariance_{end}"] for end in ("lower", "upper")}
            expected["truncation_error"] = acf["truncation_error"]
            if (exact := recompute.exact_autocovariance(parameters["process"], times)) is not None:
                expected["analytic"] = exact
            columns = folder.columns(name)
            yield name, "lag", columns["lag"], times, TOLERANCE * times[-1]
            yield from ((name, key, columns[key], expected[key], tolerance) for key in expected)


def _runs(folder: Folder, here: PurePosixPath, parameters: dict[str, Any]) -> list[np.ndarray]:
    if "source" in parameters:
        lengths = [run["length"] for run in parameters["source"]["runs"]]
        return np.split(folder.series(f"{here}/series.npz"), np.cumsum(lengths)[:-1])
    replicates = range(parameters["simulation"]["replicates"])
    return [folder.series(f"{here.parent}/replicate={index}/series.npz") for index in replicates]
