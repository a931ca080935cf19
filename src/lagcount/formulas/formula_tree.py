"""The tree of a formula: its value on an array, and its derivative."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lagcount.arrays import Floats

OPERATORS: dict[str, Any] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power,
}  # fmt: skip
FUNCTIONS: dict[str, Any] = {
    "abs": np.abs, "sign": np.sign, "sqrt": np.sqrt, "exp": np.exp, "log": np.log,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
}  # fmt: skip


@dataclass(frozen=True)
class Node:
    operation: str
    """An operator, a function, or what has a value of its own, as `x` has."""
    operands: tuple["Tree", ...] = ()


Tree = Node | float
X = Node("x")


@np.errstate(all="ignore")
def apply(operation: str, *operands: Tree) -> Tree:
    """A new node, with constants folded and the trivial operations left out."""
    if not any(isinstance(operand, Node) for operand in operands):
        return float((OPERATORS | FUNCTIONS)[operation](*operands))
    pattern: Any = operation, *operands
    match pattern:
        case ("+", 0, kept) | ("+" | "-", kept, 0) | ("*", 1, kept) | ("*" | "/" | "**", kept, 1):
            return kept
        case ("*" | "/", 0, _) | ("*", _, 0):
            return 0.0
        case ("*", Node() as factor, float(constant)):
            return apply("*", constant, factor)
        case ("*", float(constant), Node("*", (float(inner), factor))):
            return apply("*", constant * inner, factor)
    return Node(operation, operands)


def evaluate(tree: Tree, x: Floats) -> Floats:
    if not isinstance(tree, Node):
        return np.full(np.shape(x), tree)
    return substitute(tree, {X: np.asarray(x, dtype=np.float64)})


@np.errstate(all="ignore")
def substitute(tree: Tree, values: Mapping[Node, Floats]) -> Any:
    """`values` has one for each node that is no operator or function."""
    if not isinstance(tree, Node):
        return tree
    if not (operation := (OPERATORS | FUNCTIONS).get(tree.operation)):
        return values[tree]
    return operation(*(substitute(part, values) for part in tree.operands))


def derivative(tree: Tree, by: Node = X) -> Tree:
    if not isinstance(tree, Node) or tree.operation not in OPERATORS | FUNCTIONS:
        return float(tree == by)
    if tree.operation in FUNCTIONS:
        (u,) = tree.operands
        return apply("*", _SLOPES[tree.operation](u), derivative(u, by))
    u, v = tree.operands
    du, dv = derivative(u, by), derivative(v, by)
    if tree.operation in ("+", "-"):
        return apply(tree.operation, du, dv)
    if tree.operation == "*":
        return apply("+", apply("*", du, v), apply("*", u, dv))
    if tree.operation == "/":
        return apply("/", apply("-", du, apply("*", tree, dv)), v)
    by_base = apply("*", apply("*", v, apply("**", u, apply("-", v, 1.0))), du)
    return apply("+", by_base, apply("*", apply("*", tree, apply("log", u)), dv))


def uses(tree: Tree, operation: str) -> bool:
    return isinstance(tree, Node) and (
        tree.operation == operation or any(uses(part, operation) for part in tree.operands)
    )


_SLOPES: dict[str, Callable[[Tree], Tree]] = {
    "abs": lambda u: apply("sign", u),
    "sign": lambda u: 0.0,
    "sqrt": lambda u: apply("/", 0.5, apply("sqrt", u)),
    "exp": lambda u: apply("exp", u),
    "log": lambda u: apply("/", 1.0, u),
    "sin": lambda u: apply("cos", u),
    "cos": lambda u: apply("*", -1.0, apply("sin", u)),
    "tan": lambda u: apply("**", apply("cos", u), -2.0),
    "atan": lambda u: apply("/", 1.0, apply("+", 1.0, apply("**", u, 2.0))),
    "sinh": lambda u: apply("cosh", u),
    "cosh": lambda u: apply("sinh", u),
    "tanh": lambda u: apply("**", apply("cosh", u), -2.0),
}
