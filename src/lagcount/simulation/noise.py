"""The normal numbers of NumPy's `Generator(SFC64(seed)).standard_normal`, to rounding.

The method is Marsaglia and Tsang's ziggurat. NumPy pays for an indirect call and an unpredictable
branch on the sign at each draw; here the generator is inline and the sign is in a table.

Why it is kept (benchmarks/plain_ways.py): a simulation is twice as fast as with NumPy's draws.
numba's generator inside the Euler loop would be a fifth quicker still. But either changes the last
digits of most samples, and a seed must give the bytes that released manifests vouch for.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from lagcount.arrays import Floats
from lagcount.jit import kernel

_LAYERS = 256
# Where the tail begins if 256 layers of equal area cover the density.
_TAIL = 3.6541528853610088


class NormalStream:
    def __init__(self, seed: np.random.SeedSequence) -> None:
        self._state = np.random.SFC64(seed).state["state"]["state"].copy()

    def draw(self, rows: int, columns: int) -> Floats:
        return _draw(self._state, *_ziggurat(), rows * columns).reshape(rows, columns)


@functools.cache
def _ziggurat() -> tuple[Floats, Floats, Floats]:
    """Each layer's signed width per unit of 52 random bits, inner width and height."""
    tail_area = math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    area = _TAIL * math.exp(-(_TAIL**2) / 2) + tail_area
    widths = np.zeros(_LAYERS)
    widths[-1] = _TAIL
    for layer in range(_LAYERS - 1, 1, -1):
        top = area / widths[layer] + math.exp(-(widths[layer] ** 2) / 2)
        widths[layer - 1] = math.sqrt(-2 * math.log(top))
    inner, heights = np.roll(widths, 1), np.exp(-(widths**2) / 2)
    widths[0] = area / heights[-1]
    return np.concatenate([widths, -widths]) / 2.0**52, inner, heights


@kernel
def _draw(
    state: NDArray[np.uint64], widths: Floats, inner: Floats, heights: Floats, size: int
) -> Floats:
    u = np.uint64
    a, b, c, counter = state[0], state[1], state[2], state[3]

    def random_bits() -> np.uint64:
        nonlocal a, b, c, counter
        bits = a + b + counter
        a, b, c = b ^ (b >> u(11)), c + (c << u(3)), ((c << u(24)) | (c >> u(40))) + bits
        counter += u(1)
        return bits

    def uniform() -> float:
        return np.int64(random_bits() >> u(11)) / 2.0**53

    normals, filled = np.empty(size), 0
    while filled < size:
        bits = random_bits()
        layer = bits & u(0xFF)
        z = np.int64((bits >> u(9)) & u(2**52 - 1)) * widths[bits & u(0x1FF)]
        if abs(z) >= inner[layer]:
            if layer == 0:
                excess, threshold = 1.0, 0.0
                while 2 * threshold <= excess**2:
                    excess = -math.log1p(-uniform()) / _TAIL
                    threshold = -math.log1p(-uniform())
                z = -(_TAIL + excess) if (bits >> u(17)) & u(1) else _TAIL + excess
            else:
                height = heights[layer] + (heights[layer - u(1)] - heights[layer]) * uniform()
                if height >= math.exp(-z * z / 2):
                    continue
        normals[u(filled)] = z
        filled += 1
    state[0], state[1], state[2], state[3] = a, b, c, counter
    return normals
