"""How the pairs of a simulated process are counted."""

from lagcount.counting.plan import Estimator
from lagcount.settings import Count, Settings


class Estimation(Settings):
    bins: Count = 100
    """The number of equal bins between the least and the greatest value."""
    max_lag: Count = 50
    """The longest lag, in samples."""
    estimator: Estimator = "window"
    """`window` is the paper's Eq. 1. `standard` is that of R and statsmodels."""
