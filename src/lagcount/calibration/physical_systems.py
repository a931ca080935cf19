"""Nonlinear systems whose means are known: a queue, a magnet, a thermostatted chain and chaos."""

import functools

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.calibration.hard_cases import Case
from lagcount.jit import helper, kernel

Generator = np.random.Generator

_SIDE = 8
# The Ising model's τ_int has no formula. This many sweeps fix it to about 1%.
_REFERENCE_SWEEPS, _REFERENCE_LAGS = 4_000_000, 150
_WARM_UP = 2000


def queue(load: float, length: int) -> Case:
    """Waits in an M/M/1 queue, from a stationary start. τ_int is Daley's (1968)."""

    def draw(random: Generator) -> Floats:
        changes = random.exponential(1, length) - random.exponential(1 / load, length)
        changes[0] = random.exponential(1 / (1 - load)) if random.random() < load else 0
        # Lindley's recursion, w′ = max(0, w + service − gap), as a walk above its running minimum.
        walk = changes.cumsum()
        return (walk - np.minimum(np.minimum.accumulate(walk), 0))[None]

    time = (2 + 5 * load - 4 * load**2 + load**3) / ((1 - load) ** 2 * (2 - load))
    return Case(draw, mean=load / (1 - load), exact_time=time)


def ising(temperature: float, sweeps: int) -> Case:
    """The energy of 8 × 8 spins on a torus, after each sweep of Metropolis flips."""

    @functools.cache
    def reference() -> Floats:
        x = _ising_energies(np.random.default_rng(0), temperature, _REFERENCE_SWEEPS)
        x -= x.mean()
        products = [x[lag:] @ x[: x.size - lag] / x.size for lag in range(_REFERENCE_LAGS)]
        return np.append(products, 0)

    def autocovariance(lags: Ints) -> Floats:
        return reference()[np.minimum(lags, _REFERENCE_LAGS)]

    return Case(
        lambda random: _ising_energies(random, temperature, sweeps)[None],
        autocovariance,
        _ising_mean_energy(temperature).real,
    )


def ising_heat_capacity(temperature: float) -> float:
    """The slope of the exact mean energy. A complex step takes it with no loss of digits."""
    return _ising_mean_energy(temperature + 1e-20j).imag / 1e-20


def _ising_mean_energy(temperature: complex) -> complex:
    """Exactly, from the transfer matrix between rows."""
    rows = 1 - 2 * (np.arange(2**_SIDE)[:, None] >> np.arange(_SIDE) & 1)
    energies = -(rows @ rows.T + np.sum(rows * np.roll(rows, 1, axis=1), axis=1))
    transfer = np.exp(-energies / temperature)
    weights = transfer * np.linalg.matrix_power(transfer, _SIDE - 1).T
    return complex(_SIDE * np.average(energies, weights=weights))


@kernel
def _ising_energies(random: Generator, temperature: float, sweeps: int) -> Floats:
    spins, energy = np.ones((_SIDE, _SIDE), dtype=np.int64), -2.0 * _SIDE**2
    chances, energies = np.exp(-np.arange(9) / temperature), np.empty(_WARM_UP + sweeps)
    for sweep in range(energies.size):
        for i in range(_SIDE):
            for j in range(_SIDE):
                field = spins[i - 1, j] + spins[(i + 1) % _SIDE, j]
                field += spins[i, j - 1] + spins[i, (j + 1) % _SIDE]
                cost = 2 * spins[i, j] * field
                if cost <= 0 or random.random() < chances[cost]:
                    spins[i, j] *= -1
                    energy += cost
        energies[sweep] = energy
    return energies[_WARM_UP:]


def harmonic_chain(masses: int, friction: float, length: int) -> Case:
    """The potential energy of springs between two walls, under Langevin's thermostat at kT = 1."""
    return Case(
        lambda random: _chain_energies(random, masses, friction, length)[None], mean=masses / 2
    )


@kernel
def _chain_energies(random: Generator, masses: int, friction: float, length: int) -> Floats:
    """In normal modes, which the thermostat does not couple. BAOAB steps sample them exactly."""
    dt, energies = 0.25, np.zeros(length)
    kept = np.exp(-friction * dt)
    for mode in range(1, masses + 1):
        stiffness = (2 * np.sin(np.pi * mode / (2 * masses + 2))) ** 2
        x, v = random.standard_normal() / np.sqrt(stiffness), random.standard_normal()
        for step in range(length):
            v -= dt / 2 * stiffness * x
            x += dt / 2 * v
            v = kept * v + np.sqrt(1 - kept**2) * random.standard_normal()
            x += dt / 2 * v
            v -= dt / 2 * stiffness * x
            energies[step] += stiffness * x**2 / 2
    return energies


def logistic_map(length: int) -> Case:
    """x′ = 4x(1 − x) is uncorrelated, though each value fixes the next."""
    return Case(
        lambda random: _logistic(random.random(), length)[None], lambda lags: (lags == 0) / 8, 0.5
    )


@kernel
def _logistic(x: float, length: int) -> Floats:
    values = np.empty(_WARM_UP + length)
    for step in range(values.size):
        x = values[step] = 4 * x * (1 - x)
    return values[_WARM_UP:]


def lorenz(length: int) -> Case:
    """x in Lorenz's flow, ten times in a unit of time. Its mean is 0 by symmetry."""
    return Case(lambda random: _lorenz_path(random.standard_normal(3), length)[None])


@helper
def _lorenz_flow(x: float, y: float, z: float) -> tuple[float, float, float]:
    return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z


@kernel
def _lorenz_path(start: Floats, length: int) -> Floats:
    x, y, z = start[0], start[1], start[2]
    dt, values = 0.005, np.empty(_WARM_UP + length)
    for sample in range(values.size):
        for _ in range(20):
            u, v, w = _lorenz_flow(x, y, z)
            u, v, w = _lorenz_flow(x + dt / 2 * u, y + dt / 2 * v, z + dt / 2 * w)
            x, y, z = x + dt * u, y + dt * v, z + dt * w
        values[sample] = x
    return values[_WARM_UP:]
