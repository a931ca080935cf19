"""Markov chain samplers, on targets whose means are known. Each gives its first coordinate."""

from enum import IntEnum

import numpy as np

from lagcount.arrays import Floats
from lagcount.jit import helper, kernel

Generator = np.random.Generator

_WARM_UP = 1000


class Target(IntEnum):
    """Each has one parameter, its `shape`."""

    NORMAL = 0
    """Independent coordinates. The first has the variance 1, and the others `shape`."""
    STUDENT = 1
    """With `shape` degrees of freedom. With 1 it is Cauchy's law."""
    BANANA = 2
    """x₁ is standard normal, and x₀ normal about x₁² with the spread `shape`. Its mean is 1."""
    FUNNEL = 3
    """x₀ is normal with the spread `shape`, and is the log variance of the others (Neal, 2003)."""


@helper
def _log_density(target: int, shape: float, x: Floats) -> float:
    others = 0.0
    for i in range(1, x.size):
        others += x[i] ** 2
    if target == Target.NORMAL:
        return -(x[0] ** 2 + others / shape) / 2
    if target == Target.STUDENT:
        return -(shape + 1) / 2 * np.log1p(x[0] ** 2 / shape)
    if target == Target.BANANA:
        return -(others + ((x[0] - others) / shape) ** 2) / 2
    return -((x[0] / shape) ** 2 + others * np.exp(-x[0]) + (x.size - 1) * x[0]) / 2


@helper
def _kick(target: int, shape: float, x: Floats, momentum: Floats, time: float) -> None:
    """Add the gradient of the log density, for the normal target or the funnel."""
    precision = np.exp(-x[0]) if target == Target.FUNNEL else 1 / shape
    others = 0.0
    for i in range(1, x.size):
        momentum[i] -= time * precision * x[i]
        others += x[i] ** 2
    if target == Target.FUNNEL:
        momentum[0] += time * ((others * precision - (x.size - 1)) / 2 - x[0] / shape**2)
    else:
        momentum[0] -= time * x[0]


@kernel
def metropolis(
    random: Generator, target: int, shape: float, size: int, step: float, chains: int, draws: int
) -> Floats:
    """A random walk with normal proposals, in `size` dimensions."""
    kept, proposal = np.empty((chains, _WARM_UP + draws)), np.empty(size)
    for chain in range(chains):
        x = random.standard_normal(size)
        density = _log_density(target, shape, x)
        for draw in range(_WARM_UP + draws):
            for i in range(size):
                proposal[i] = x[i] + step * random.standard_normal()
            proposed = _log_density(target, shape, proposal)
            if np.log(random.random()) < proposed - density:
                x, proposal, density = proposal, x, proposed
            kept[chain, draw] = x[0]
    return kept[:, _WARM_UP:]


@kernel
def hamiltonian(
    random: Generator, target: int, shape: float, size: int, step: float, chains: int, draws: int
) -> Floats:
    """Ten leapfrog steps of a fixed size, which is too long for the neck of a funnel."""
    kept = np.empty((chains, _WARM_UP + draws))
    for chain in range(chains):
        x = random.standard_normal(size)
        for draw in range(_WARM_UP + draws):
            moved, momentum = x.copy(), random.standard_normal(size)
            energy = np.sum(momentum**2) / 2 - _log_density(target, shape, x)
            for _ in range(10):
                _kick(target, shape, moved, momentum, step / 2)
                for i in range(size):
                    moved[i] += step * momentum[i]
                _kick(target, shape, moved, momentum, step / 2)
            gain = np.sum(momentum**2) / 2 - _log_density(target, shape, moved) - energy
            if np.log(random.random()) < -gain:
                x = moved
            kept[chain, draw] = x[0]
    return kept[:, _WARM_UP:]


@kernel
def stretch_move(
    random: Generator, target: int, shape: float, size: int, step: float, chains: int, draws: int
) -> Floats:
    """An ensemble of walkers (Goodman and Weare, 2010). `step` is the greatest stretch."""
    kept, proposal = np.empty((chains, _WARM_UP + draws)), np.empty(size)
    walkers = random.standard_normal((chains, size))
    for draw in range(_WARM_UP + draws):
        for chain in range(chains):
            x = walkers[chain]
            other = walkers[(chain + 1 + int(random.random() * (chains - 1))) % chains]
            stretch = (1 + (step - 1) * random.random()) ** 2 / step
            for i in range(size):
                proposal[i] = other[i] + stretch * (x[i] - other[i])
            gain = _log_density(target, shape, proposal) - _log_density(target, shape, x)
            if np.log(random.random()) < gain + (size - 1) * np.log(stretch):
                for i in range(size):
                    x[i] = proposal[i]
            kept[chain, draw] = x[0]
    return kept[:, _WARM_UP:]
