"""Enough of the values to show their distribution, however long the series is."""

from collections.abc import Sequence

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.descriptives import Descriptives
from lagcount.counting.runs import Run, read

_SAMPLE, _STRETCHES = 2**20, 256


def sample_values(runs: Sequence[Run], descriptives: Descriptives) -> Floats:
    """The extremes, then every value or stretches spread evenly through a long series."""
    parts = [np.array([descriptives.low, descriptives.high])]
    total = int(descriptives.extents.sum())
    for run, first, extent in zip(runs, descriptives.firsts, descriptives.extents, strict=True):
        if total <= _SAMPLE:
            parts.append(read(run, first, first + extent))
        else:
            size, stride = _SAMPLE // _STRETCHES, total // _STRETCHES
            parts += [read(run, at, at + size) for at in range(first, first + extent, stride)]
    sample = np.concatenate(parts)
    is_gap = np.isnan(sample)
    return sample[~is_gap] if is_gap.any() else sample
