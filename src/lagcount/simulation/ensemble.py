"""The ensemble average ⟨ξ(0) ξ(τ)⟩ over many short paths, each from a stationary start."""

from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats, Ints, in_time_units
from lagcount.processes.base import Process
from lagcount.simulation.integrator import Integrator, Simulation

# Replicates take the spawn keys of length one.
_STARTS_KEY, _NOISE_KEY = (0, 0), (0, 1)


@dataclass(frozen=True)
class Ensemble:
    lags: np.ndarray
    """In units of time."""
    autocovariance: Floats
    stderr: Floats


def ensemble_average(process: Process, simulation: Simulation, paths: int, lags: Ints) -> Ensemble:
    """`simulation` gives the step, the interval and the seed. `lags` rise from 0."""
    integrator = Integrator(process, simulation, _NOISE_KEY)
    generator = np.random.default_rng(
        np.random.SeedSequence(simulation.seed, spawn_key=_STARTS_KEY)
    )
    starts = np.clip(process.landscape.quantiles(generator.random(paths)), *integrator.mirrors)
    mean, sums = process.mean, np.zeros((2, lags.size))
    for positions in integrator.paths(starts, int(lags[-1])):
        values = process.observe(positions[:, lags]) - mean
        products = values[:, :1] * values
        sums += products.sum(axis=0), (products**2).sum(axis=0)
    average, mean_square = sums / paths
    stderr = np.sqrt(np.maximum(mean_square - average**2, 0) / max(paths - 1, 1))
    return Ensemble(in_time_units(lags, simulation.interval), average, stderr)
