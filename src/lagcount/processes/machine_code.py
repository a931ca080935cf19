"""From the tree of a formula to LLVM instructions, which numba compiles into the loop of steps.

Why it is kept (benchmarks/plain_ways.py): nested numba functions, the plain way without `eval`,
take over half a second longer to compile in every job. That makes a short simulation four times as
slow, and the default double well 1.6 times.
"""

import functools
from typing import Any

from lagcount.formulas.formula_tree import Node, Tree

_LARGEST_UNROLLED_POWER = 32
_INTRINSICS = {"abs": "llvm.fabs", "sqrt": "llvm.sqrt"}


@functools.cache
def as_intrinsic(tree: Tree) -> Any:
    """A function f(x, coefficients) that compiled code can call, like a built-in drift."""
    import numba.extending

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _Emitter(builder, arguments[0]).emit(tree)

    @numba.extending.intrinsic
    def force(context: Any, x: Any, coefficients: Any) -> Any:
        return numba.float64(numba.float64, coefficients), emit

    return force


class _Emitter:
    def __init__(self, builder: Any, x: Any) -> None:
        self._builder, self._real = builder, x.type
        # A derivative repeats its parts, and each is computed once.
        self._emitted: dict[Tree, Any] = {Node("x"): x}

    def emit(self, tree: Tree) -> Any:
        if not isinstance(tree, Node):
            return self._real(tree)
        if tree not in self._emitted:
            self._emitted[tree] = self._operation(tree)
        return self._emitted[tree]

    def _operation(self, node: Node) -> Any:
        builder, operands = self._builder, [self.emit(part) for part in node.operands]
        arithmetic = {"+": builder.fadd, "-": builder.fsub, "*": builder.fmul, "/": builder.fdiv}
        if node.operation in arithmetic:
            return arithmetic[node.operation](*operands)
        if node.operation == "sign":
            unit = self._call("llvm.copysign.f64", self._real(1), *operands)
            return builder.select(
                builder.fcmp_ordered("!=", *operands, self._real(0)), unit, *operands
            )
        if node.operation in _INTRINSICS:
            return self._call(f"{_INTRINSICS[node.operation]}.f64", *operands)
        if node.operation != "**":
            return self._call(node.operation, *operands)
        power = node.operands[1]
        if (
            isinstance(power, float)
            and power.is_integer()
            and abs(power) <= _LARGEST_UNROLLED_POWER
        ):
            return self._whole_power(operands[0], int(power))
        return self._call("pow", *operands)

    def _whole_power(self, base: Any, power: int) -> Any:
        if power < 0:
            return self._builder.fdiv(self._real(1), self._whole_power(base, -power))
        if power < 2:
            return base if power else self._real(1)
        half = self._whole_power(base, power // 2)
        square = self._builder.fmul(half, half)
        return self._builder.fmul(square, base) if power % 2 else square

    def _call(self, name: str, *arguments: Any) -> Any:
        """Call an LLVM intrinsic or a function of the C library."""
        from llvmlite import ir

        module, signature = self._builder.module, [self._real] * len(arguments)
        declared = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(self._real, signature), name
        )
        return self._builder.call(declared, arguments)
