"""What the simulation needs to know about a process dx = f(x) dt + √2 dW."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from lagcount.arrays import Floats
from lagcount.jit import function_pointer
from lagcount.settings import Settings
from lagcount.theory.base import Theory
from lagcount.theory.landscape import explore
from lagcount.theory.spectrum import Spectrum


class Process(Settings):
    """The fields of a subclass are its keys in the config."""

    model: ClassVar[str]
    title: ClassVar[str]

    @staticmethod
    @abstractmethod
    def force(x: float, coefficients: Floats) -> float:
        """The drift f(x), in the subset of Python that numba compiles."""

    @property
    @abstractmethod
    def coefficients(self) -> tuple[float, ...]:
        """The numbers that `force` reads."""

    @property
    @abstractmethod
    def step_limit(self) -> float:
        """The time step at which the Euler scheme overshoots."""

    def theory(self) -> Theory:
        """The exact results: closed forms where a subclass has them, or else the spectrum."""
        return self.spectrum()

    def spectrum(self) -> Spectrum:
        """The numerical theory, which needs nothing but the drift."""
        landscape = explore(self.drift, 1.0, self.domain, np.asarray)
        return Spectrum.converged(landscape, 1.0, np.asarray)

    @property
    def domain(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def drift(self, x: Floats) -> Floats:
        """`force` for an array."""
        coefficients = self.coefficients
        return np.array([self.force(point, coefficients) for point in x.tolist()])  # type: ignore[arg-type]

    def compiled_force(self) -> Any:
        return function_pointer(self.force)

    def mirrors(self, dt: float) -> tuple[float, float]:
        """Where a simulated path is reflected."""
        return -math.inf, math.inf

    def describe(self) -> dict[str, Any]:
        """The config entry that builds this process again."""
        return {"model": self.model, **self.model_dump(mode="json", exclude_none=True)}
