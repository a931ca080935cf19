"""How the pairs are counted."""

from lagcount.counting.plan import Binning, Estimator
from lagcount.settings import Count, Settings


class Estimation(Settings):
    bins: Count = 100
    """The number of equal bins between the least and the greatest value."""
    max_lag: Count = 50
    """The longest lag, in samples."""
    estimator: Estimator = "window"
    """`window` is the paper's Eq. 1. `standard` is that of R and statsmodels."""


class SeriesEstimation(Settings):
    """For a user's series, None chooses the bins or the lag from the data."""

    bins: Count | None = None
    max_lag: Count | None = None
    binning: Binning = "equal"
    estimator: Estimator = "standard"
