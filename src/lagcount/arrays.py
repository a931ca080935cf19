"""Names for the array types in signatures, and the one conversion of lags to times."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bytes = NDArray[np.uint8]
# Bin numbers. A gap has the number after the last bin.
States = NDArray[np.uint16]
# What a formula accepts: one number, or an array that broadcasts.
Real = float | Floats


def in_time_units(lags: Ints, interval: float) -> np.ndarray:
    """Lags as times, without the rounding error of 3 × 0.1."""
    return (
        lags
        if interval == 1
        else np.array([float(f"{t:.12g}") for t in (lags * interval).tolist()])
    )


def usual_float_errors() -> np.errstate:
    """NumPy's defaults, whatever the caller has set. An exponential that underflows is no fault."""
    return np.errstate(all="warn", under="ignore")
