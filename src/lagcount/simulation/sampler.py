"""Paths of a process that is drawn exactly. It answers as the `Integrator` of a diffusion does."""

from collections.abc import Iterator

import numpy as np

from lagcount.arrays import Floats
from lagcount.processes.drawn import DrawnProcess

_SAMPLES_PER_CHUNK = 2**18


class Sampler:
    def __init__(
        self, process: DrawnProcess, interval: float, generator: np.random.Generator
    ) -> None:
        self._process, self._interval, self._generator = process, interval, generator

    def series(self, samples: int) -> Iterator[Floats]:
        """Yield one path from a stationary start, in chunks."""
        return (chunk[0] for chunk in self._after(self._generator.standard_normal((1, 2)), samples))

    def paths(self, states: Floats, samples: int) -> Iterator[Floats]:
        """Yield whole paths, in chunks. A row holds a start, and the values after it."""
        paths_per_chunk = max(_SAMPLES_PER_CHUNK // samples, 1)
        for done in range(0, len(states), paths_per_chunk):
            chunk = states[done : done + paths_per_chunk]
            yield np.column_stack([self._process.values(chunk), *self._after(chunk, samples)])

    def _after(self, states: Floats, samples: int) -> Iterator[Floats]:
        for done in range(0, samples, _SAMPLES_PER_CHUNK):
            size = min(_SAMPLES_PER_CHUNK, samples - done)
            normals = self._generator.standard_normal((len(states), size, 2))
            later = self._process.advance(states, normals, self._interval)
            states = later[:, -1]
            yield self._process.values(later)
