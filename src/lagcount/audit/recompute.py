"""The method again, straight from its definitions: slow, short and easy to check by eye."""

import math
from typing import Any

import numpy as np

_CHUNK = 2**22


@np.errstate(all="ignore")
def recompute(
    runs: list[np.ndarray], edges: np.ndarray, lags: np.ndarray, centre: float | None, blocks: int
) -> dict[str, Any]:
    """With a `centre` this is the window estimator, and with None the standard one."""
    is_window, bins = centre is not None, edges.size - 1
    runs = [_without_end_gaps(run) for run in runs]
    if centre is None:
        total = sum(np.nansum(run, dtype=np.longdouble) for run in runs)
        mean: Any = total / sum(np.count_nonzero(run == run) for run in runs)
    else:
        mean = centre
    starts = [max(run.size - is_window * lags[-1], 0) for run in runs]
    block_ends = [sum(starts) * (block + 1) // blocks for block in range(blocks)]

    def deviations(values: np.ndarray) -> np.ndarray:
        return values - float(mean) - float(mean - float(mean))

    counts = np.zeros((lags.size, bins, bins), dtype=np.int64)
    products, pairs = np.zeros((2, lags.size, blocks))
    for run, count, before in zip(runs, starts, np.cumsum([0, *starts]), strict=False):
        for first in range(0, count, _CHUNK):
            reach = run[first : first + _CHUNK + lags[-1]]
            states, u = np.digitize(reach, edges[1:-1]), deviations(reach)
            block = np.searchsorted(
                block_ends, before + first + np.arange(_CHUNK)[: count - first], "right"
            )
            for row, lag in enumerate(lags):
                size = max(min(block.size, reach.size - lag), 0)
                x, y = slice(size), slice(lag, lag + size)
                both = ~(np.isnan(u[x]) | np.isnan(u[y]))
                cells = (states[x] * bins + states[y])[both]
                counts[row] += np.bincount(cells, minlength=bins**2).reshape(bins, bins)
                products[row] += np.bincount(block[x][both], (u[x] * u[y])[both], blocks)
                pairs[row] += np.bincount(block[x][both], minlength=blocks)

    total_pairs = pairs.sum(axis=1, keepdims=True)
    unpaired = 0 if is_window else sum(np.minimum(lags, run.size) for run in runs)
    divisors = np.where(total_pairs[:, 0] > 0, total_pairs[:, 0] + unpaired, np.nan)[:, None]
    average = products.sum(axis=1, keepdims=True) / divisors
    without_block = (average * divisors - products) / (total_pairs - pairs) * total_pairs / divisors
    midpoints = (deviations(edges[1:]) + deviations(edges[:-1])) / 2
    contributions = midpoints * np.array([table @ midpoints for table in counts]) / divisors
    shares = counts / total_pairs[..., None]
    return {
        "counts": counts,
        "time_average": average[:, 0],
        "stderr": np.sqrt(
            np.sum((1 - pairs / total_pairs) * (without_block - average) ** 2, axis=1)
        ),
        "contributions": contributions,
        "counted": contributions.sum(axis=1),
        "entropy": np.where(
            total_pairs[:, 0] > 0,
            -np.nansum(shares * np.log(shares / shares.sum(axis=2, keepdims=True)), axis=(1, 2)),
            np.nan,
        ),
    }


def exact_autocovariance(process: dict[str, Any], times: np.ndarray) -> np.ndarray | None:
    """For the paper's three processes. None for any other."""
    model, times = "observable" not in process and process["model"], times[:, None]
    if model == "ou":
        return np.exp(-process["gamma"] * times[:, 0]) / process["gamma"]
    if model == "square_well":
        n, width = np.arange(1.0, 2000), process["half_width"]
        weights = (32 * width * n / (math.pi * (4 * n**2 - 1)) ** 2) ** 2
        return np.exp(-((math.pi / width) ** 2) * (n**2 - 0.25) * times) @ weights
    if model == "delta":
        # Over the continuum, with the wavenumber (k/2) tan θ.
        angle, k = (np.arange(4000) + 0.5) * math.pi / 8000, process["k"]
        weights = 32 / k**2 * np.sin(angle) ** 2 * np.cos(angle) ** 4 / angle.size
        return np.exp(-(k**2) / 4 * times / np.cos(angle) ** 2) @ weights
    return None


def _without_end_gaps(run: np.ndarray) -> np.ndarray:
    present = run == run
    return run[present.argmax() : run.size - present[::-1].argmax()] if present.any() else run[:0]
