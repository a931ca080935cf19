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

# Each step waits for the last, but the processor overlaps those of different paths.
_LANES = 8


@functools.cache
def step_loop(
    is_heun: bool, diffusivity: Any, in_lanes: bool
) -> Callable[[Any, str], Callable[..., Floats]]:
    """What `specialised` takes. With no `diffusivity`, the amplitude of the noise includes D.

    `in_lanes` changes no result: either way the paths take the noise one after another.
    """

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

            def stepped(x: float, normal: float) -> float:
                kick = amplitude * normal
                if diffusivity is not None:
                    kick *= math.sqrt(max(diffusivity(x, coefficients), 0.0))
                kicked, drift = x + kick, force(x, coefficients)
                x = _reflected(kicked + drift * dt, low, high)
                if is_heun:
                    drift = (drift + force(x, coefficients)) / 2
                    x = _reflected(kicked + drift * dt, low, high)
                return x

            positions = np.empty((starts.size, samples))
            if in_lanes:
                normals, now = (
                    np.empty((min(_LANES, starts.size), samples, substeps)),
                    starts.copy(),
                )
                for first in range(0, starts.size, _LANES):
                    lanes = min(_LANES, starts.size - first)
                    for i in range(lanes * samples * substeps):
                        normals.flat[i] = generator.standard_normal()
                    for sample in range(samples):
                        for step in range(substeps):
                            for lane in range(lanes):
                                path = first + lane
                                now[path] = stepped(now[path], normals[lane, sample, step])
                        for path in range(first, first + lanes):
                            positions[path, sample] = now[path]
            else:
                for path, x in enumerate(starts):
                    for sample in range(samples):
                        for _step in range(substeps):
                            x = stepped(x, generator.standard_normal())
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
