"""The hot loop: add the pairs of a window to a table of 64-bit counters."""

import numpy as np
from numpy.typing import NDArray

from lagcount.arrays import Ints, States
from lagcount.counting.windows import Window
from lagcount.jit import kernel

# Lags counted together. Their counters are independent, so the processor overlaps them even
# when a slowly varying series hits one cell again and again.
_TILE = 8


class CountTable:
    def __init__(self, lags: int, bins: int) -> None:
        # Start bin first, so that one bin's counters are neighbours in memory. The extra
        # column takes the partners that are gaps, which saves a branch.
        self._cells = np.zeros((bins, lags, bins + 1), dtype=np.int64)

    @property
    def counts(self) -> Ints:
        """A view of the table as N(τ, μ, ν)."""
        return self._cells.transpose(1, 0, 2)[:, :, :-1]

    def add(self, window: Window) -> None:
        order, bounds = _group_by_bin(window.start_states, len(self._cells))
        _count(order, bounds, window.partner_states, window.offsets, window.rows.start, self._cells)

    def merge(self, other: "CountTable") -> None:
        self._cells += other._cells


@kernel
def _group_by_bin(states: States, bins: int) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """A counting sort: the start points in bin μ are order[bounds[μ] : bounds[μ + 1]]."""
    bounds = np.zeros(bins + 3, dtype=np.uint32)
    sizes, cursors = bounds[2:], bounds[1:]
    for state in states:
        sizes[state] += 1
    for state in range(bins + 1):
        sizes[state] += cursors[state]
    order = np.empty(states.size, dtype=np.uint32)
    for i in range(states.size):
        order[cursors[states[i]]] = i
        cursors[states[i]] += 1
    return order, bounds


@kernel
def _count(
    order: NDArray[np.uint32],
    bounds: NDArray[np.uint32],
    partners: States,
    offsets: Ints,
    first_row: int,
    cells: Ints,
) -> None:
    # Unsigned indices spare the test for a negative one.
    for start_bin in range(cells.shape[0]):
        group = order[bounds[start_bin] : bounds[start_bin + 1]]
        k = 0
        while k < offsets.size:
            rows, ahead = cells[start_bin, first_row + k :], partners[offsets[k] :]
            if k + _TILE <= offsets.size and offsets[k + _TILE - 1] - offsets[k] == _TILE - 1:
                for i in group:
                    for j in range(_TILE):
                        rows[j, ahead[np.uint64(i) + np.uint64(j)]] += 1
                k += _TILE
            else:
                for i in group:
                    rows[0, ahead[i]] += 1
                k += 1
