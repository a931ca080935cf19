"""Look for cliffs: the cost of a counted pair as the bins, the lags and the gaps change."""

from functools import partial
from typing import Any

import numpy as np
from timing import autoregression, best_times, print_table

from lagcount import analyze, count_pairs
from lagcount.jit import kernel

LENGTH = 10**7


@kernel
def _chain(steps: int) -> np.uint64:
    """Each turn is an add and an xor that wait for each other: two cycles."""
    value, constant = np.uint64(steps), np.uint64(steps * 7)
    for _ in range(steps):
        value = (value + constant) ^ np.uint64(0x5555)
    return value


def main() -> None:
    x = autoregression(0.9, LENGTH)
    chance = np.random.default_rng(2).random(LENGTH)
    cases: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "100 bins, 50 lags": (x, {}),
        "20 bins": (x, {"bins": 20}),
        "127 bins": (x, {"bins": 127}),
        "1,000 bins": (x, {"bins": 1000}),
        "10 lags": (x, {"max_lag": 10}),
        "2,000 lags": (x, {"max_lag": 2000}),
        "50 lags, logarithmic to 10³": (x, {"max_lag": 10**3, "log_lags": 50}),
        "50 lags, logarithmic to 10⁶": (x, {"max_lag": 10**6, "log_lags": 50}),
        "white noise": (autoregression(0, LENGTH), {}),
        "1% gaps": (np.where(chance < 0.01, np.nan, x), {}),
        "50% gaps": (np.where(chance < 0.5, np.nan, x), {}),
        "the `window` estimator": (x, {"estimator": "window"}),
    }
    hertz = 2 * 10**8 / best_times(lambda: _chain(10**8))[0]
    rows = []
    for name, (series, changes) in cases.items():
        settings: dict[str, Any] = {"max_lag": 50, "bins": 100, "threads": 1} | changes
        jobs = (partial(function, series, **settings) for function in (count_pairs, analyze))
        counting, whole = best_times(*jobs, repeats=2)
        cycles = counting * hertz / (LENGTH * (changes.get("log_lags", settings["max_lag"]) + 1))
        rows.append([name, f"{counting:.2f}", f"{cycles:.1f}", f"{whole:.2f}"])
    print(f"The clock runs at {hertz / 1e9:.1f} GHz.\n")
    print_table(["One thread", "`count_pairs` (s)", "cycles a pair", "`analyze` (s)"], rows)


if __name__ == "__main__":
    main()
