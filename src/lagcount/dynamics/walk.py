"""Draw a series from a chain of cells. However long the interval, there is no time step."""

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.jit import kernel


def walk(faces: Floats, joint: Floats, length: int, random: np.random.Generator) -> Floats:
    """`joint` has the probability of two cells, a sample apart. The start is stationary."""
    first = random.choice(len(joint), p=joint.sum(axis=1) / joint.sum())
    cells = _visit(joint.cumsum(axis=1), first, random.random(length))
    return faces[cells] + np.diff(faces)[cells] * random.random(length)


@kernel
def _visit(cumulative: Floats, cell: int, uniforms: Floats) -> Ints:
    cells = np.empty(uniforms.size, dtype=np.int64)
    for index in range(uniforms.size):
        row = cumulative[cell]
        cell = int(np.searchsorted(row[:-1], uniforms[index] * row[-1], side="right"))
        cells[index] = cell
    return cells
