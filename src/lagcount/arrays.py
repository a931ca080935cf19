"""What all arrays share: their types, lags as times, float errors and the room for them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from lagcount.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bytes = NDArray[np.uint8]
# Bin numbers. A gap has the number after the last bin.
States = NDArray[np.uint16]
# What a formula accepts: one number, or an array that broadcasts.
Real = float | Floats


def nothing() -> Floats:
    """The default of a field that older files lack."""
    return np.empty(0)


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


@contextmanager
def room_for(length: int, copies: int = 1) -> Iterator[None]:
    """Refuse a series of which memory cannot hold this many copies at once."""
    needed = 8 * length * copies
    refusal = InputError(
        f"a length of {length:,} takes {needed / 1e9:,.1f} GB, which does not fit in memory. "
        "Simulate several shorter series, or use the workflow, which writes as it goes."
    )
    # A system may grant more than it has, and only fail once that is filled.
    if os.name == "posix" and needed > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
        raise refusal
    try:
        yield
    except MemoryError:
        raise refusal from None
