"""The wells of a fit on a circle, and the times between them. Either way round will do."""

import numpy as np

from lagcount.arrays import Floats
from lagcount.dynamics.binned_pairs import shorter_way
from lagcount.dynamics.fit import Fit
from lagcount.dynamics.profile_curves import Passage, Relief


def wells_on_ring(fit: Fit) -> tuple[list[float], list[Passage]]:
    """One well has one passage: a whole turn."""
    mesh = fit.mesh
    highest = mesh.centres[np.argmin(fit.chain.masses / mesh.widths)]
    # Cut open at its highest point, the circle is a line.
    relief = Relief.of(fit, highest, highest + mesh.turn)
    minima = [each for each in relief.minima(-np.inf, np.inf) if relief.prominence(each, 0) >= 1]
    ways = [(start, end, end) for start, end in relief.neighbours(minima)]
    if len(minima) not in (0, 2):
        across = [(minima[0], minima[-1], 0), (minima[-1], minima[0], relief.x.size - 1)]
        ways += across[: len(minima)]

    def place(index: int) -> float:
        return float(mesh.faces[0] + (relief.x[index] - mesh.faces[0]) % mesh.turn)

    def passage(start: int, end: int, towards: int) -> Passage:
        top, height, error = relief.barrier(start, towards)
        time = _passage_time(fit, place(start), place(end))
        return Passage(place(start), place(end), place(top), height, error, *time)

    return sorted(map(place, minima)), [passage(*way) for way in ways]


def _passage_time(fit: Fit, start: float, end: float) -> tuple[float, float]:
    """The logarithm of the mean time, and its error. Q t = −1 from the end round to itself."""
    mesh, chain, size = fit.mesh, fit.chain, fit.mesh.centres.size
    first, last = (np.abs(shorter_way(mesh.centres - x, mesh.turn)).argmin() for x in (start, end))
    cells = (last + np.arange(1, size * (2 if first == last else 1))) % size
    up, down = chain.rate_up[cells], chain.rate_down[cells - 1]
    outflow = np.diag(up + down) - np.diag(up[:-1], 1) - np.diag(down[1:], -1)
    times = np.pad(np.linalg.solve(outflow, np.ones(cells.size)), 1)
    # The time that is spent in each cell on the way.
    stays: Floats = np.linalg.solve(outflow.T, cells == first)
    of_up, of_down = chain.hop_slopes(fit.directions(mesh))
    rises = np.diff(times)
    slopes = of_up[:, cells] @ (stays * rises[1:]) - of_down[:, cells - 1] @ (stays * rises[:-1])
    return float(np.log(stays.sum())), float(fit.stderr(slopes[:, None])[0] / stays.sum())
