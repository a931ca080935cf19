"""Draw a series from a chain of cells. However long the interval, there is no time step."""

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.dynamics.binned_pairs import shorter_way
from lagcount.dynamics.chain import Mesh
from lagcount.dynamics.fit import Fit
from lagcount.jit import helper, kernel

# The trapezoid rule on this many parts of an exposure misses 0.2% of its variance.
_PARTS = 12


def draw(fit: Fit, mesh: Mesh, length: int, random: np.random.Generator) -> Floats:
    """As the instrument would show it."""
    chain = fit.chain_on(mesh)
    if fit.exposure:
        times = 1 - fit.exposure, fit.exposure / _PARTS
        closed, opened = (chain.joint_of_cells(time).cumsum(axis=1) for time in times)
        moves = shorter_way(mesh.centres - mesh.centres[:, None], mesh.turn)
        first = random.choice(mesh.centres.size, p=chain.masses)
        values = _expose(closed, opened, mesh.centres, moves, first, length, random)
    else:
        values = walk(mesh.faces, chain.joint_of_cells(1), length, random)
    if fit.noise_variance:
        values += np.sqrt(fit.noise_variance) * random.standard_normal(length)
    return mesh.faces[0] + (values - mesh.faces[0]) % mesh.turn if mesh.turn else values


def walk(faces: Floats, joint: Floats, length: int, random: np.random.Generator) -> Floats:
    """`joint` has the probability of two cells, a sample apart. The start is stationary."""
    first = random.choice(len(joint), p=joint.sum(axis=1) / joint.sum())
    cells = _visit(joint.cumsum(axis=1), first, random.random(length))
    return faces[cells] + np.diff(faces)[cells] * random.random(length)


@helper
def _next_cell(cumulative: Floats, uniform: float) -> int:
    return int(np.searchsorted(cumulative[:-1], uniform * cumulative[-1], side="right"))


@kernel
def _visit(cumulative: Floats, cell: int, uniforms: Floats) -> Ints:
    cells = np.empty(uniforms.size, dtype=np.int64)
    for index in range(uniforms.size):
        cells[index] = cell = _next_cell(cumulative[cell], uniforms[index])
    return cells


@kernel
def _expose(
    closed: Floats,
    opened: Floats,
    centres: Floats,
    moves: Floats,
    cell: int,
    length: int,
    random: np.random.Generator,
) -> Floats:
    """The two tables are for the time between exposures, and for one part of an exposure."""
    values = np.empty(length)
    for index in range(length):
        cell = _next_cell(closed[cell], random.random())
        values[index] = centres[cell]
        for part in range(_PARTS):
            start, cell = cell, _next_cell(opened[cell], random.random())
            values[index] += moves[start, cell] * (_PARTS - part - 0.5) / _PARTS
    return values
