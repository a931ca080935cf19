"""Where a fit reaches its limits: steps too long or too short, and an exposure too long."""

import numpy as np

from lagcount.arrays import Floats
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.fit import Fit
from lagcount.dynamics.instrument import Seen
from lagcount.dynamics.profile_curves import curves, slowest_time
from lagcount.dynamics.ring import Ring

# Past this many e-foldings in a lag, under 5% of the memory of a well is left to fix D by.
_MOST_DECAY = 3
# The standard error of ln D at which its band spans a factor of two.
_VAGUEST = np.log(2) / 4
# A step within one cell is a hop of the chain, and no longer a diffusion.
_FEWEST_CELLS_PER_STEP = 2
# A series that spans a time less often than this may have crossed its barrier once or never.
_FEWEST_SPANS = 5
# Past this, the hops that carry a current add over 1% to D.
_MOST_PECLET = 0.9
# With more skewness than this, what an exposure does past its third cumulant outgrows the bands.
_MOST_SKEWNESS = 0.3


def position_quantiles(pairs: BinnedPairs, fit: Fit, shares: Floats) -> Floats:
    """Noise spreads the values further than the position."""
    return fit.quantiles(shares) if fit.noise_variance else pairs.quantiles(shares)


def profile_extent(pairs: BinnedPairs, fit: Fit) -> tuple[float, float]:
    low, high = pairs.extent if pairs.turn else position_quantiles(pairs, fit, pairs.shares_shown)
    return low, high


def is_coarse(pairs: BinnedPairs, fit: Fit) -> bool:
    """Whether the series settles within a lag, so that any larger D would fit as well."""
    x = position_quantiles(pairs, fit, np.linspace(0.025, 0.975, 200))
    energy, drift, log_diffusion = curves(fit, x)
    # ⟨f²⟩/⟨D⟩ is the mean rate of relaxation within the wells, which is γ for OU.
    relaxing = drift.values - fit.current * np.exp(energy.values) if pairs.turn else drift.values
    rate = np.mean(relaxing**2) / np.mean(np.exp(log_diffusion.values))
    slowest = np.exp(-slowest_time(fit)[0])
    return bool(
        max(rate, slowest) * fit.lag > _MOST_DECAY or np.median(log_diffusion.stderr) > _VAGUEST
    )


def shortest_resolved_step(fit: Fit) -> float:
    cell = np.average(fit.mesh.widths, weights=fit.chain.masses)
    return float(_FEWEST_CELLS_PER_STEP * cell)


def slowest_known(pairs: BinnedPairs, fit: Fit) -> float:
    """The longest time to which the counts can set an upper limit."""
    return float(pairs.at(fit.lag).sum() / _FEWEST_SPANS)


def has_strong_current(fit: Fit) -> bool:
    return isinstance(fit.chain, Ring) and fit.chain.peclet > _MOST_PECLET


def has_long_exposure(fit: Fit) -> bool:
    return isinstance(fit.seen, Seen) and fit.seen.skewness > _MOST_SKEWNESS
