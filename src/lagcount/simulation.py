"""Integrate a Langevin equation by Euler steps, keeping only the sampled points."""

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from lagcount.arrays import Floats
from lagcount.errors import InputError
from lagcount.jit import kernel
from lagcount.noise import NormalStream
from lagcount.processes import make_process
from lagcount.processes.base import Process
from lagcount.progress import progress_bar
from lagcount.settings import Count, Number, Positive, SettingError, Settings, Whole

# The noise for this many steps stays in the processor's cache.
_STEPS_PER_CHUNK = 2**16


class Simulation(Settings):
    length: Count = 1_000_000
    """The number of samples kept."""
    dt: Positive = 0.01
    """The time step of the integrator."""
    x0: Number = 0.1
    """The position at time 0. The first sample is one unit of time later."""
    seed: Whole = 1
    """The entropy of the `SeedSequence` that every random number comes from."""

    @property
    def substeps(self) -> int:
        return round(1 / self.dt)

    @model_validator(mode="after")
    def _steps_fill_the_interval(self) -> Self:
        if not math.isclose(self.substeps * self.dt, 1, rel_tol=1e-6):
            raise SettingError(
                "dt",
                f"{self.dt:g} does not divide the time between samples, 1. "
                f"Use {1 / math.ceil(1 / self.dt):.9g}.",
            )
        return self

    def check_suits(self, process: Process) -> None:
        """Refuse a step or a start that this process cannot take."""
        if self.dt >= process.step_limit:
            raise SettingError(
                "dt",
                f"{self.dt:g} is an unstable step for {process.describe()}. "
                f"Use one well below {process.step_limit:.3g}.",
            )
        low, high = process.mirrors(self.dt)
        if not low <= self.x0 <= high:
            raise SettingError(
                "x0",
                f"{self.x0:g} is outside the walls of {process.describe()}. "
                f"Use a value from {low:.6g} to {high:.6g}.",
            )


def simulate(model: str | None = None, *, replicate: int = 0, **settings: Any) -> Floats:
    """Simulate one series.

    `settings` are the config's keys for the process (`gamma`, ...) and for the simulation
    (`length`, `dt`, `x0`, `seed`). Replicates of one seed are independent.

    >>> simulate("ou", length=1000, seed=1, gamma=0.1).shape
    (1000,)
    """
    shared = {key: settings.pop(key) for key in Simulation.model_fields if key in settings}
    process, simulation = make_process(model, **settings), Simulation.parse(shared)
    series, filled = np.empty(simulation.length), 0
    for chunk in stream(process, simulation, replicate):
        series[filled : filled + chunk.size] = chunk
        filled += chunk.size
    return series


def stream(process: Process, simulation: Simulation, replicate: int = 0) -> Iterator[Floats]:
    """Yield the series in chunks, in constant memory."""
    simulation.check_suits(process)
    normals = NormalStream(np.random.SeedSequence(simulation.seed, spawn_key=(replicate,)))
    force, coefficients = process.compiled_force(), np.array(process.coefficients)
    x, dt, substeps = simulation.x0, simulation.dt, simulation.substeps
    per_chunk = max(1, _STEPS_PER_CHUNK // substeps)
    with progress_bar("simulating", simulation.length) as bar:
        for done in range(0, simulation.length, per_chunk):
            noise = normals.draw(min(per_chunk, simulation.length - done), substeps)
            samples = _euler(force, coefficients, x, dt, noise, *process.mirrors(dt))
            x = samples[-1]
            if not np.isfinite(samples).all():
                raise InputError(f"the simulation diverged at dt = {dt:g}. Use a smaller dt.")
            bar.update(samples.size)
            yield samples


@kernel
def _euler(
    force: Any, coefficients: Floats, x: float, dt: float, noise: Floats, low: float, high: float
) -> Floats:
    """Take x += f(x) dt + √(2 dt) z for each z, and keep x after each row of `noise`."""
    amplitude = math.sqrt(2 * dt)
    pointer = coefficients.ctypes
    samples = np.empty(noise.shape[0])
    for sample in range(noise.shape[0]):
        for z in noise[sample]:
            x = (x + amplitude * z) + force(x, pointer) * dt
            while x < low or x > high:
                x = 2 * (low if x < low else high) - x
        samples[sample] = x
    return samples
