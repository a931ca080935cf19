"""Names for the array types in signatures."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# Bin numbers. A gap has the number after the last bin.
States = NDArray[np.uint16]
# What a formula accepts: one number, or an array that broadcasts.
Real = float | Floats
