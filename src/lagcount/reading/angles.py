"""Angles: take them within half a turn of their circular mean, so that none jumps at the seam."""

from collections.abc import Sequence

import numpy as np

from lagcount.counting.runs import Run, read, slices
from lagcount.reading.run_views import View

_CHUNK = 2**18


@np.errstate(invalid="ignore")
def circular_mean(runs: Sequence[Run], turn: float) -> float:
    """In the range that the values use: from 0 if none is negative, and else about 0."""
    total, has_negatives = 0j, False
    for run in runs:
        for part in slices(0, len(run), _CHUNK):
            values = read(run, *part)
            total += np.nansum(np.exp(2j * np.pi / turn * values))
            has_negatives |= bool((values < 0).any())
    mean = float(np.angle(total)) * turn / (2 * np.pi)
    return mean if has_negatives else mean % turn


def wrapped(run: Run, centre: float, turn: float) -> Run:
    @np.errstate(invalid="ignore")
    def compute(start: int, stop: int) -> np.ndarray:
        values = read(run, start, stop)
        return np.where(np.isinf(values), values, values - turn * np.rint((values - centre) / turn))

    return View(len(run), compute)
