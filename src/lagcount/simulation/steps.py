"""The loop that takes the steps, with the drift and the diffusion compiled into it.

With z a normal number, Euler's step is x′ = x + √(2 D(x) dt) z + f(x) dt. Heun's takes it again
with the mean of f(x) and f(x′), and the same noise. D is always that at the start, as Itô has it.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lagcount.arrays import Floats
from lagcount.jit import helper


@functools.cache
def step_loop(is_heun: bool, diffusivity: Any) -> Callable[[Any, str], Callable[..., Floats]]:
    """What `specialised` takes. With no `diffusivity`, the amplitude of the noise includes D."""

    def make_loop(force: Any, version: str) -> Callable[..., Floats]:
        def steps(
            generator: np.random.Generator,
            starts: Floats,
            samples: int,
            substeps: int,
            dt: float,
            amplitude: float,
            coefficients: Floats,
            low: float,
            high: float,
        ) -> Floats:
            """A row for each start, with x after every `substeps` steps."""
            _ = version
            positions = np.empty((starts.size, samples))
            for path, x in enumerate(starts):
                for sample in range(samples):
                    for _step in range(substeps):
                        kick = amplitude * generator.standard_normal()
                        if diffusivity is not None:
                            kick *= math.sqrt(max(diffusivity(x, coefficients), 0.0))
                        kicked, drift = x + kick, force(x, coefficients)
                        x = _reflected(kicked + drift * dt, low, high)
                        if is_heun:
                            drift = (drift + force(x, coefficients)) / 2
                            x = _reflected(kicked + drift * dt, low, high)
                    positions[path, sample] = x
            return positions

        return steps

    return make_loop


@helper
def _reflected(x: float, low: float, high: float) -> float:
    # As a loop this stays a branch, which is predicted, and delays no step.
    while x < low or x > high:
        x = 2 * (low if x < low else high) - x
        if x < low or x > high:
            x = np.nan
    return x
