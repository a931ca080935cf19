"""What the simulation needs to know about a process dx = f(x) dt + √2 dW."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

from lagcount.arrays import Floats
from lagcount.jit import function_pointer
from lagcount.settings import Settings
from lagcount.theory.base import Theory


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

    @abstractmethod
    def theory(self) -> Theory:
        """The exact results for these parameters."""

    def compiled_force(self) -> Any:
        return function_pointer(self.force)

    def mirrors(self, dt: float) -> tuple[float, float]:
        """Where a simulated path is reflected."""
        return -math.inf, math.inf

    def describe(self) -> dict[str, Any]:
        """The config entry that builds this process again."""
        return {"model": self.model, **self.model_dump(mode="json", exclude_none=True)}
