"""What every process has: its keys in the config, its mean and its exact theory."""

from abc import abstractmethod
from typing import Any, ClassVar

from lagcount.settings import Settings
from lagcount.theory.theory import Theory

_GREEK = {"alpha": "α", "gamma": "γ", "phi": "φ"}


class StationaryProcess(Settings):
    """The fields of a subclass are its keys in the config."""

    model: ClassVar[str]
    title: ClassVar[str]
    is_ergodic: ClassVar[bool] = True
    """Whether one long series has the averages of the ensemble."""

    @abstractmethod
    def theory(self) -> Theory: ...

    @property
    def mean(self) -> float:
        """The stationary mean of what is recorded."""
        return 0.0

    @property
    def tail_power(self) -> float | None:
        """α, if what is recorded has the density (1 + x²)^(−α/2)."""
        return None

    @property
    def full_title(self) -> str:
        """The title with the parameters, for one of several entries of a model."""
        spelt = (
            f"{_GREEK.get(key, key.replace('_', ' '))} = {value:g}"
            for key, value in self._formula_parameters().items()
        )
        return ", ".join([self.title, *spelt])

    def describe(self) -> dict[str, Any]:
        """The config entry that builds this process again."""
        return {"model": self.model, **self.model_dump(mode="json", exclude_none=True)}

    def _formula_parameters(self) -> dict[str, float]:
        return {key: value for key, value in self if isinstance(value, float)}
