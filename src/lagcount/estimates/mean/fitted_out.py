"""The noise that `--deseason` and `detrend` take out with the cycle or the line that they fit.

Each fitted coefficient takes one degree of freedom at its frequency, and with it S(ω)/n of the
variance. The spectrum there is taken to be that of the AR(1) with the same τ_int.
"""

from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats, Ints

# With more than this share gone, the first-order formulas below no longer hold.
_MOST_LOST = 0.5


@dataclass(frozen=True)
class FittedOut:
    frequencies: Floats
    """In radians a sample."""
    coefficients: Floats
    """How many were fitted at each, over the number of values."""

    def lost_covariance(self, time: float, lags: Ints) -> Floats:
        """What R lacks at each lag, over R(0). `time` is τ_int."""
        shares = self.coefficients * self._spectrum(time)
        shares = shares * _MOST_LOST / max(shares.sum(), _MOST_LOST)
        lost = np.zeros(lags.size)
        for share, frequency in zip(shares, self.frequencies, strict=True):
            lost += share * np.cos(frequency * lags)
        return lost

    def gain(self, time: float) -> float:
        """S(0) over what is estimated. For an AR(1) it is R(0) (R(0) + R(1)) / (R(0) − R(1))."""
        shares, cosines = self.coefficients * self._spectrum(time), np.cos(self.frequencies)
        # Over R(0), those two factors are 2 τ_int / (τ_int + 1) and 2 / (τ_int + 1).
        of_sum, of_difference = (1 + cosines) / time, 1 - cosines
        lost = np.sum(shares * (1 + (time + 1) / 2 * (of_sum - of_difference)))
        return float(1 / (1 - np.clip(lost, 0, _MOST_LOST)))

    def _spectrum(self, time: float) -> Floats:
        """Over R(0)."""
        return time / (1 + (time**2 - 1) * np.sin(self.frequencies / 2) ** 2)


NOTHING = FittedOut(np.empty(0), np.empty(0))
