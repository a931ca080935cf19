"""Diffusions with a known drift and D, drawn with no error from a time step."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.bin_grid import midpoints
from lagcount.dynamics.walk import walk
from lagcount.processes import make_process
from lagcount.processes.base import Process
from lagcount.theory.spectrum import Spectrum

LENGTH = 200_000
_CELLS = 2048
# A mean over this many parts of an interval has the variance of a step right to 0.05%.
_PARTS = 16
_EVEN_SHARES = (np.arange(10_000) + 0.5) / 10_000

# Each drift is D′ − D F′. The first three are those on which the method was first tried.
PROCESSES: dict[str, dict[str, Any]] = {
    # F = x²/2
    "harmonic": {"drift": "-x"},
    # F = (x² − 4)²/8 + 0.2x
    "two_wells": {
        "drift": "0.5*cos(x) - (1 + 0.5*sin(x)) * (x*(x**2 - 4)/2 + 0.2)",
        "diffusion": "1 + 0.5*sin(x)",
    },
    # F = x²/6 + cos 2.2x
    "three_wells": {
        "drift": "0.6*exp(0.15*x) * (0.15 - x/3 + 2.2*sin(2.2*x))",
        "diffusion": "0.6*exp(0.15*x)",
    },
    # Cox, Ingersoll and Ross: F = x − 3 ln x
    "square_root": {"drift": "4 - x", "diffusion": "x", "walls": [0, None]},
    # F = x⁴/4, with a slow patch in the middle
    "slow_patch": {
        "drift": "x*exp(-x**2) - (1 - 0.5*exp(-x**2)) * x**3",
        "diffusion": "1 - 0.5*exp(-x**2)",
    },
    # Gumbel's: F = x + e^(−x), steep on one side and straight on the other
    "skewed": {"drift": "exp(-x) - 1"},
}


@dataclass(frozen=True)
class Sampled:
    """A process seen at one interval. Its chain is that of the theory, not that of the fit."""

    process: Process
    interval: float
    noise: float = 0.0
    """In standard deviations of the position."""
    exposure: int = 0
    """0, or 1 for a mean over the whole interval."""

    def draw(self, random: np.random.Generator) -> Floats:
        if self.exposure:
            path = walk(*self._cells, _PARTS * LENGTH + 1, random)
            x = midpoints(path).reshape(LENGTH, _PARTS).mean(axis=1)
        else:
            x = walk(*self._cells, LENGTH, random)
        return x + self.noise_size * random.standard_normal(LENGTH) if self.noise else x

    @functools.cached_property
    def noise_size(self) -> float:
        return self.noise * float(self.process.landscape.quantiles(_EVEN_SHARES).std())

    def truth(self, curve: str, x: Floats) -> Floats:
        if curve == "free_energy":
            landscape = self.process.landscape
            return np.interp(x, landscape.x, -np.log(landscape.density))
        return self.process.drift(x) if curve == "drift" else self.process.diffusivity(x)

    @property
    def central(self) -> Floats:
        """Errors are taken here, as in a mean over the central 95% of the density."""
        return self.process.landscape.quantiles(np.linspace(0.025, 0.975, 96))

    @functools.cached_property
    def slowest_time(self) -> float:
        return float(1 / self.process.spectrum().rates[1])

    def joint(self, edges: Floats, lag: float) -> Floats:
        """The probability of each pair of bins."""
        return self._spectrum.pair_probabilities(edges, lag * self.interval)

    @functools.cached_property
    def _spectrum(self) -> Spectrum:
        process = self.process
        return Spectrum(process.landscape, process.diffusivity, process.observe, _CELLS)

    @functools.cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        breaks = self.process.landscape.breaks
        faces = breaks[:: (breaks.size - 1) // _CELLS]
        return faces, self.joint(faces, 1 / _PARTS if self.exposure else 1)


@functools.cache
def sampled(name: str, noise: float = 0.0, exposure: int = 0) -> Sampled:
    """From a name such as `two_wells_0.5`."""
    process, _, interval = name.rpartition("_")
    return Sampled(make_process(**PROCESSES[process]), float(interval), noise, exposure)
