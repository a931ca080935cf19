"""From the tree of a formula to machine code, through the LLVM that numba itself uses."""

import ctypes
import functools
from typing import Any

from lagcount.formula.tree import Node, Tree

_LARGEST_UNROLLED_POWER = 32
_INTRINSICS = {"abs": "llvm.fabs", "sqrt": "llvm.sqrt"}


@functools.cache
def compile_step(drift: Tree) -> Any:
    """A C function for x + kick + f(x) dt, like those of `lagcount.jit.euler_step`."""
    from llvmlite import binding, ir

    real, module = ir.DoubleType(), ir.Module()
    function = ir.Function(module, ir.FunctionType(real, [real] * 3 + [real.as_pointer()]), "step")
    builder = ir.IRBuilder(function.append_basic_block())
    x, kick, dt, _ = function.args
    builder.ret(
        builder.fadd(builder.fadd(x, kick), builder.fmul(_Emitter(builder, x).emit(drift), dt))
    )

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_default_triple().create_target_machine(jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
    engine.finalize_object()
    signature = ctypes.CFUNCTYPE(*[ctypes.c_double] * 4, ctypes.POINTER(ctypes.c_double))
    pointer: Any = signature(engine.get_function_address("step"))
    # The code lives only as long as its engine.
    pointer.engine = engine
    return pointer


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
