"""The two hand-written parts of a simulation against the plain ways that NumPy and numba offer.

Each job is a whole simulation, as a user waits for it. A formula is compiled anew each time, since
numba can cache it in neither way.
"""

import math
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numba
import numpy as np
from timing import best_times, print_table

from lagcount import make_process, simulate
from lagcount.processes import custom
from lagcount.processes.formula.formula_tree import FUNCTIONS, OPERATORS, Node, Tree
from lagcount.processes.formula.machine_code import as_intrinsic
from lagcount.simulation import integrator

LENGTH, STEPS, DT = 10**6, 100, 0.01
SEED = np.random.SeedSequence(1, spawn_key=(0,))
POTENTIALS = "(x**2 - 4)**2 / 8", "2 * log(1 + x**2)", "x**2 / 6 + cos(2.2 * x)"


class NumpyStream:
    def __init__(self, seed: np.random.SeedSequence) -> None:
        self._generator = np.random.Generator(np.random.SFC64(seed))

    def draw(self, rows: int, columns: int) -> np.ndarray:
        return self._generator.standard_normal((rows, columns))


def drawing_in_the_loop(model: str) -> Any:
    """numba's own support for a NumPy generator, called from the Euler step."""
    process = make_process(model)
    force, coefficients = numba.njit(process.force), np.array(process.coefficients)

    @numba.njit(error_model="numpy")
    def path(generator: np.random.Generator) -> np.ndarray:
        x, samples = 0.1, np.empty(LENGTH)
        for sample in range(LENGTH):
            for _ in range(STEPS):
                noise = math.sqrt(2 * DT) * generator.standard_normal()
                x = (x + noise) + force(x, coefficients) * DT
            samples[sample] = x
        return samples

    return lambda: path(np.random.Generator(np.random.SFC64(SEED)))


def as_closures(tree: Tree) -> Any:
    """A compiled function for each node, which calls those of its operands."""
    compile_ = numba.njit(error_model="numpy", forceinline=True)
    if not isinstance(tree, Node):
        return compile_(lambda x, _: tree)
    if tree.operation == "x":
        return compile_(lambda x, _: x)
    operation, left = (OPERATORS | FUNCTIONS)[tree.operation], as_closures(tree.operands[0])
    if len(tree.operands) == 1:
        return compile_(lambda x, c: operation(left(x, c)))
    power = tree.operands[1]
    if tree.operation == "**" and isinstance(power, float) and power.is_integer():
        whole = int(power)
        return compile_(lambda x, c: left(x, c) ** whole)
    right = as_closures(tree.operands[1])
    return compile_(lambda x, c: operation(left(x, c), right(x, c)))


def noise_rows(model: str) -> Iterator[tuple[str, float, float]]:
    def ours() -> object:
        return simulate(model, length=LENGTH)

    def numpy() -> object:
        with mock.patch.object(integrator, "NormalStream", NumpyStream):
            return ours()

    mine, in_chunks, in_the_loop = best_times(ours, numpy, drawing_in_the_loop(model))
    yield f"`{model}`, against NumPy's generator in chunks", mine, in_chunks
    yield f"`{model}`, against numba's in the Euler loop", mine, in_the_loop


def formula_row(potential: str, length: int) -> tuple[str, float, float]:
    def compiled_by(compiler: Any) -> Any:
        def job() -> object:
            with mock.patch.object(custom, "as_intrinsic", compiler):
                return simulate(potential=potential, length=length)

        return job

    mine, plain = best_times(compiled_by(as_intrinsic.__wrapped__), compiled_by(as_closures))
    return f"`{potential}`, {length:,} samples, against nested numba functions", mine, plain


def main() -> None:
    rows = [*noise_rows("ou"), *noise_rows("delta")]
    rows += [formula_row(text, length) for length in (LENGTH, 10**4) for text in POTENTIALS]
    print_table(
        ["", "ours (s)", "plain (s)", "plain / ours"],
        [[name, f"{a:.2f}", f"{b:.2f}", f"{b / a:.2f}"] for name, a, b in rows],
    )
    distances = np.abs(simulate("ou", length=LENGTH) - drawing_in_the_loop("ou")())
    print(
        f"A plain generator moves {np.mean(distances > 0):.0%} of the samples of a seed,", end=" "
    )
    print(f"by up to {distances.max():.0e}.")


if __name__ == "__main__":
    main()
