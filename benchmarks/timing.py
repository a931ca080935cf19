"""What the benchmarks share: test series, and timing that is fair on a busy machine."""

import time
from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter


def autoregression(phi: float, length: int) -> np.ndarray:
    return lfilter([1], [1, -phi], np.random.default_rng(1).standard_normal(length))


def best_times(*jobs: Callable[[], object], repeats: int = 3) -> list[float]:
    """The least time of each job. They take turns, so that a slow spell hits all alike."""
    times = np.empty((repeats, len(jobs)))
    for repeat in range(repeats):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            times[repeat, index] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
