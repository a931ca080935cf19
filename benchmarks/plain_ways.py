"""The hand-written compiler of formulas against the plain way that numba offers.

Each job is a whole simulation, as a user waits for it. A formula is compiled anew each time, since
numba can cache it in neither way.
"""

from typing import Any
from unittest import mock

import numba
from timing import best_times, print_table

from lagcount import simulate
from lagcount.formulas.formula_tree import FUNCTIONS, OPERATORS, Node, Tree
from lagcount.processes import custom
from lagcount.processes.machine_code import as_intrinsic

LENGTHS = 10**6, 10**4
POTENTIALS = "(x**2 - 4)**2 / 8", "2 * log(1 + x**2)", "x**2 / 6 + cos(2.2 * x)"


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


def formula_row(potential: str, length: int) -> tuple[str, float, float]:
    def compiled_by(compiler: Any) -> Any:
        def job() -> object:
            with mock.patch.object(custom, "as_intrinsic", compiler):
                return simulate(potential=potential, length=length)

        return job

    mine, plain = best_times(compiled_by(as_intrinsic.__wrapped__), compiled_by(as_closures))
    return f"`{potential}`, {length:,} samples, against nested numba functions", mine, plain


def main() -> None:
    rows = [formula_row(text, length) for length in LENGTHS for text in POTENTIALS]
    print_table(
        ["", "ours (s)", "plain (s)", "plain / ours"],
        [[name, f"{a:.2f}", f"{b:.2f}", f"{b / a:.2f}"] for name, a, b in rows],
    )


if __name__ == "__main__":
    main()
