"""Each estimate of a simulated process beside its exact value."""

from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats, Ints


@dataclass(frozen=True)
class Comparison:
    """Theory is integrated over the same bins as the counts, so that like meets like."""

    lags: np.ndarray
    """In units of time."""
    edges: Floats
    analytic: Floats
    time_average: Floats
    counted: Floats
    stderr: Floats
    binning_error: Floats
    truncation_error: Floats
    lower: Floats
    """With `upper`, the 95% interval for R."""
    upper: Floats
    contributions: Floats
    """[lag, bin]"""
    contributions_theory: Floats
    histogram: Floats
    """[bin]: H(μ)."""
    histogram_theory: Floats
    histogram_direct: Ints
    """[bin]: the start points, counted without any pairs."""
    pair_counts: Ints
    """[bin, bin]: N at the first lag after 0."""
    pair_counts_theory: Floats
    limits: Floats
    truncated: Floats
    """[lag, limit]: R_L."""
    truncated_theory: Floats
    entropy: Floats
    """[lag]: the conditional entropy of the bins, in nats."""
    entropy_theory: Floats
    tail_exponent_theory: float
    """s in R − R_L ∝ L^s far out, at the first lag. NaN unless the tails are a power law."""
    theory_error: float
    """The error of a numerical theory, as a share of the variance. 0 for closed forms."""

    @property
    def midpoints(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def table(self) -> dict[str, np.ndarray]:
        """The paper's table: three values of the autocovariance at each lag, and their errors."""
        columns = ["analytic", "time_average", "counted", "stderr"]
        columns += "binning_error", "truncation_error", "lower", "upper"
        return {"lag": self.lags} | {name: getattr(self, name) for name in columns}
