"""What an ensemble gives. Its readers need no process, so an edit of one does not rerun them."""

from dataclasses import dataclass, field

import numpy as np

from lagcount.arrays import Floats, nothing

# Three shells a decade. Past the last, the power law with α = 4 has 10⁻⁶ of its variance.
SHELLS = np.append(np.outer(10.0 ** np.arange(6), [1, 2, 5]), 1e6)
TAIL_LAGS = 5


@dataclass(frozen=True)
class Ensemble:
    lags: np.ndarray
    """In units of time."""
    autocovariance: Floats
    stderr: Floats
    shell_edges: Floats = field(default_factory=nothing)
    """In |x|. These three are empty unless the tails are a power law, and in older files."""
    shell_contributions: Floats = field(default_factory=nothing)
    """[lag, shell]: what starts in the shell add to R, at lag 0 and the next `TAIL_LAGS`."""
    shell_stderr: Floats = field(default_factory=nothing)
