"""Check the numbers behind the paper's open questions: the information I, and the share κ."""

from typing import Any

import numpy as np
import scipy

from lagcount.audit.findings import TOLERANCE, Findings, Sheet

_SECTIONS, _CHUNK = 32, 2**20


def check_information(comparison: Sheet, runs: list[np.ndarray], lags: np.ndarray) -> None:
    """Count each section again, and take the jackknife of the entropies."""
    edges, lags = comparison["information_edges"], lags[comparison["information_rows"]]
    bins, total, before = edges.size - 1, sum(map(len, runs)), 0
    bounds = np.arange(_SECTIONS + 1) * total // _SECTIONS
    tables = np.zeros((_SECTIONS, lags.size, bins * bins))
    for run in runs:
        for section, table in enumerate(tables):
            first, stop = np.clip(bounds[section : section + 2] - before, 0, len(run))
            for start in range(first, stop, _CHUNK):
                size = min(_CHUNK, stop - start)
                states = np.searchsorted(edges[1:-1], run[start : start + size + lags[-1]], "right")
                for row, lag in enumerate(lags):
                    later = states[lag : lag + size]
                    table[row] += np.bincount(states[: later.size] * bins + later, None, bins**2)
        before += len(run)
    whole = tables.sum(axis=0)
    every = np.array([whole, *(whole - tables)]).reshape(-1, lags.size, bins, bins)
    margins = (scipy.stats.entropy(every.sum(axis=axis), axis=2) for axis in (2, 3))
    estimate, *others = sum(margins) - scipy.stats.entropy(
        every.reshape(*every.shape[:2], -1), axis=2
    )
    bias = (_SECTIONS - 1) * (np.mean(others, axis=0) - estimate)
    comparison.equals("information", estimate - bias, TOLERANCE)
    stderr = np.sqrt(_SECTIONS - 1) * np.std(others, axis=0)
    comparison.equals("information_stderr", stderr, TOLERANCE)
    rule = "they must be edges of the tensor"
    comparison.obeys(
        ["information_edges", "information_rows"], np.isin(edges, comparison["edges"]), rule
    )


def check_kappa(comparison: Sheet, counts: dict[str, Any], contributions: np.ndarray) -> None:
    """`contributions` [lag, bin] were recomputed from the series. The sums by section were not."""
    distances = np.abs((counts["edges"][:-1] + counts["edges"][1:]) / 2 - counts["centre"])
    rows, is_beyond = len(comparison["kappa"]), distances[:, None] > comparison["kappa_limits"]
    counted = contributions[:rows] @ is_beyond
    comparison.equals("kappa", counted / counted[0], TOLERANCE)
    sections = counts["contributions"][:, :, :rows].swapaxes(1, 2) @ is_beyond
    left = 1 - sections / sections.sum(axis=0)
    scatter = np.linalg.norm(left / left[:, :1] - 1, axis=0) * np.sqrt(1 - 1 / _SECTIONS)
    comparison.follows("kappa_stderr", np.abs(comparison["kappa"]) * scatter, TOLERANCE, ["kappa"])


def check_shells(findings: Findings, name: str) -> None:
    """The paths are not stored. But at lag 0 their weights must add up to the exact variance."""
    ensemble = findings.open(name)
    if not np.size(edges := ensemble.content.get("shell_edges", ())):
        return
    freedom = findings.folder.entries[name]["parameters"]["process"]["alpha"] - 1
    # 1 + x² lowers Student's degrees of freedom by two.
    weighted, plain = (2 * scipy.stats.t.sf(edges * n**0.5, n) for n in (freedom - 2, freedom))
    exact = -np.diff(weighted * (freedom - 1) / (freedom - 2) - plain)
    holds = np.isclose(ensemble["shell_contributions"][0], exact, rtol=1e-6, atol=0)
    ensemble.obeys(
        ["shell_contributions", "shell_edges"], holds, "lag 0 must be the exact variance"
    )
