"""What the artifacts say about one simulated process."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from lagcount.arrays import Floats
from lagcount.counting.sections import SECTIONS
from lagcount.processes.base import Process
from lagcount.processes.stationary import StationaryProcess
from lagcount.replication.comparison import Comparison
from lagcount.simulation.ensemble_record import Ensemble

# Tolerances are this many standard errors. They apply to the worst of many lags.
SIGMAS = 4
# As rare as that, where the error itself is estimated from the sections.
SECTION_SIGMAS = float(scipy.special.stdtrit(SECTIONS - 1, scipy.special.ndtr(SIGMAS)))


@dataclass(frozen=True)
class Evidence:
    process: StationaryProcess
    simulation: dict[str, Any]
    comparison: Comparison
    summary: dict[str, Any]
    ensemble: Ensemble
    contributions_by_section: Floats
    """[section, bin], at the first lag after 0."""
    profile: pd.DataFrame | None = None
    """That of the model which was fitted to the counts, if one was."""

    @property
    def model(self) -> str | None:
        """The model whose formulas describe this series, if any do."""
        return None if "observable" in self.process.describe() else self.process.model

    @property
    def is_diffusion(self) -> bool:
        """The paper speaks of these alone."""
        return isinstance(self.process, Process)

    def parameter(self, key: str) -> float:
        return float(self.process.describe()[key])

    @property
    def first_lag(self) -> int:
        """In samples."""
        return round(self.comparison.lags[1] / self.simulation["interval"])

    def rows_to(self, last_lag: int) -> slice:
        """The rows of the lags from the first to `last_lag`, in samples."""
        time = (last_lag + 0.5) * self.simulation["interval"]
        return slice(1, int(np.searchsorted(self.comparison.lags, time)))

    @property
    def variance(self) -> float:
        return float(self.comparison.analytic[0])

    @property
    def step_bias(self) -> float:
        """A bound on the relative bias of the step. At a kink, even Heun's is of first order."""
        process = self.process
        return self.simulation["dt"] / process.step_limit if isinstance(process, Process) else 0.0

    @property
    def has_heavy_tails(self) -> bool:
        return any(warning["code"] == "heavy_tail" for warning in self.summary["warnings"])
