"""Recompute the implied timescales from the counts, and check that a fit agrees with itself."""

from pathlib import PurePosixPath

import numpy as np

from lagcount.audit.findings import CORRELATION_TOLERANCE, TOLERANCE, Findings, Sheet

_CURVES = "free_energy", "drift", "diffusion"


def check_model(findings: Findings, name: str) -> None:
    """For one model.json, and the tables beside it."""
    here, summary = PurePosixPath(name).parent, findings.open(name)
    tensor = findings.folder.content(f"{here}/counts.npz")
    timescales, profile, acf = (
        findings.open(f"{here}/{table}.parquet") for table in ("timescales", "profile", "model_acf")
    )
    step = findings.folder.step(f"{here}/counts.npz")
    summary.equals("step", step)
    summary.equals("n", tensor["valid"].sum())
    summary.encloses("slowest_time_lower", "slowest_time", "slowest_time_upper")
    for key in ("markov", "reversible"):
        _check_verdict(summary, key)
    _check_timescales(timescales, tensor, step)
    # Older files have no verdict, instrument or histogram.
    if "verdict" in summary:
        _check_the_rest(summary, findings.open(f"{here}/free_energy.parquet"))
    for curve in _CURVES:
        profile.encloses(f"{curve}_lower", curve, f"{curve}_upper")
    is_shown = profile["x"].size > 0
    summary.obeys(["converged"], summary["converged"] == is_shown, "only a fit has a profile")
    # A circle closes the gap between the outer bins.
    low, high = tensor["edges"][[0, -1]] + np.array([-1, 1]) * (summary.content.get("turn") or 0)
    is_inside = (profile["x"] >= low) & (profile["x"] <= high)
    profile.obeys(["x"], is_inside, "a profile must lie within the bins")
    acf.equals("lag", tensor["lags"])
    acf.equals("time", tensor["lags"] * step, TOLERANCE * tensor["lags"] * step)
    acf.encloses("measured_lower", "measured", "measured_upper", TOLERANCE)
    if f"{here}/acf.parquet" in findings.folder.entries:
        measured = findings.folder.content(f"{here}/acf.parquet")["autocorrelation"]
        acf.equals("measured", measured, CORRELATION_TOLERANCE)


def _check_the_rest(summary: Sheet, histogram: Sheet) -> None:
    severities = {warning["severity"] for warning in summary["warnings"]}
    severities |= set() if summary.content["markov"] else {"care"}
    worst = next((level for level in ("unfit", "care") if level in severities), "fit")
    summary.follows("verdict", worst, 0, ["warnings", "markov"])
    for key in ("noise", "current", "effective_diffusion"):
        summary.encloses(f"{key}_lower", key, f"{key}_upper")
    histogram.encloses("free_energy_lower", "free_energy", "free_energy_upper")


def _check_verdict(summary: Sheet, key: str) -> None:
    """It may always be None, since the summary does not hold every reason for that."""
    names = [f"{key}_test.{part}" for part in ("statistic", "threshold")]
    holds, is_small = summary.content[key], summary[names[0]] < summary[names[1]]
    summary.obeys([key, *names], holds in (None, is_small), "a verdict must follow from its effect")


def _check_timescales(table: Sheet, tensor: dict[str, np.ndarray], step: float) -> None:
    lags, counts = table["lag"], dict(zip(tensor["lags"], tensor["counts"], strict=True))
    spectra = {lag: _eigenvalue_sizes(counts[lag]) for lag in np.unique(lags)}
    sizes = np.array([spectra[lag][mode] for lag, mode in zip(lags, table["mode"], strict=True)])
    table.equals("time", lags * step, TOLERANCE * lags * step)
    table.equals("mode", np.arange(lags.size) - np.searchsorted(lags, lags) + 1)
    table.obeys(["lag"], np.diff(lags) >= 0, "the lags must rise")
    # It is λ that is known to the tolerance, and the time is very sensitive to one near 0 or 1.
    shortest, right, longest = (
        lags * step / np.abs(np.log(np.clip(sizes + shift, 0, 1)))
        for shift in (-TOLERANCE, 0, TOLERANCE)
    )
    table.equals("timescale", right, np.fmax(longest - right, right - shortest))
    table.encloses("timescale_lower", "timescale", "timescale_upper")


def _eigenvalue_sizes(counts: np.ndarray) -> np.ndarray:
    """Of the transition matrix of the counts taken both ways, in falling order from 1."""
    both_ways = (counts + counts.T).astype(float)
    is_used = both_ways.any(axis=1)
    both_ways = both_ways[is_used][:, is_used]
    return np.sort(np.abs(np.linalg.eigvals(both_ways / both_ways.sum(axis=1)[:, None])))[::-1]
