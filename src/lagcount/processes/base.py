"""What the simulation and the theory need to know about a process dx = f(x) dt + √(2D) dW.

Where D depends on x, the equation is Itô's.
"""

import functools
import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from lagcount.arrays import Floats, usual_float_errors
from lagcount.errors import InputError
from lagcount.formulas.formula_tree import Tree, X, evaluate
from lagcount.formulas.parse_formula import parse
from lagcount.processes.stationary import StationaryProcess
from lagcount.settings import SettingError, Text
from lagcount.theory.landscape import Landscape, explore
from lagcount.theory.spectrum import Spectrum
from lagcount.theory.theory import Theory


class Process(StationaryProcess):
    """A diffusion."""

    is_symmetric: ClassVar[bool] = False
    """Whether the drift is odd, so that the mean is 0 without any calculation."""

    observable: Text | None = None
    """A formula ξ(x) to record in place of x."""

    @staticmethod
    def force(x: float, coefficients: Floats) -> float:
        """The drift f(x), in the subset of Python that numba compiles."""
        raise NotImplementedError

    @property
    @abstractmethod
    def coefficients(self) -> tuple[float, ...]:
        """The numbers that `force` reads."""

    @property
    @abstractmethod
    def step_limit(self) -> float:
        """The time step at which the Euler scheme overshoots."""

    @property
    def diffusion_constant(self) -> float:
        return 1.0

    @property
    def domain(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def mirrors(self, dt: float) -> tuple[float, float]:
        """Where a simulated path is reflected."""
        return self.domain

    def closed_form(self) -> Theory | None:
        """The formulas for x itself, if any are known."""
        return None

    def theory(self) -> Theory:
        return (None if self.observable else self.closed_form()) or self.spectrum()

    @usual_float_errors()
    def spectrum(self) -> Spectrum:
        """The numerical theory, which needs nothing but the drift and the diffusion."""
        return Spectrum.converged(self.landscape, self.diffusivity, self.observe)

    @functools.cached_property
    def landscape(self) -> Landscape:
        return explore(self.drift, self.diffusivity, self.domain, self.observe)

    @property
    def mean(self) -> float:
        if self.is_symmetric and not self.observable:
            return 0.0
        return self.landscape.mean(self.observe)

    def drift(self, x: Floats) -> Floats:
        """`force` for an array."""
        coefficients: Any = self.coefficients
        return np.array([self.force(point, coefficients) for point in x.tolist()])

    def compilable_force(self) -> Any:
        return self.force

    def diffusivity(self, x: Floats) -> Floats:
        """D(x)."""
        return np.full(np.shape(x), self.diffusion_constant)

    def compilable_diffusivity(self) -> Any:
        """Like `compilable_force`. None if D is `diffusion_constant`."""
        return None

    def observe(self, x: Floats) -> Floats:
        return evaluate(self._observable_tree, x)

    def formula(self, key: str) -> Tree:
        """The tree of the formula under `key`, with the parameters put in."""
        try:
            return parse(getattr(self, key), self._formula_parameters())
        except InputError as error:
            raise SettingError(key, f"the formula {error}") from None

    @functools.cached_property
    def _observable_tree(self) -> Tree:
        return self.formula("observable") if self.observable else X

    @model_validator(mode="after")
    def _observable_has_a_variance(self) -> Self:
        if self.observable and self.model != "formula":
            self._check_landscape("observable")
        return self

    def _check_landscape(self, key: str) -> None:
        try:
            self.landscape  # noqa: B018
        except SettingError:
            raise
        except InputError as error:
            raise SettingError(key, f"the process {error}") from None
