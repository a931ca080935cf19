"""From the text of a formula to its tree. Whatever is not on the short list is refused."""

import ast
import math
import re
from collections.abc import Mapping

from lagcount.errors import InputError
from lagcount.global_state import ignoring
from lagcount.processes.formula.formula_tree import FUNCTIONS, Tree, X, apply
from lagcount.settings import suggest

MOST_CHARACTERS, MOST_TERMS = 500, 150
CONSTANTS = {"pi": math.pi, "e": math.e}

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_OTHER_SPELLINGS = {"ln": "log", "arctan": "atan"}
_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*", re.ASCII)
_ALLOWED = f"Use numbers, x, named parameters, + - * / ** and {', '.join(FUNCTIONS)}."


def names_in(text: str) -> set[str]:
    return set(_NAME.findall(text))


def parse(text: str, parameters: Mapping[str, float]) -> Tree:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"is longer than the limit of {MOST_CHARACTERS} characters. Shorten it.")
    if stray := re.search(r"[^\w\s.+\-*/^(),]", text, re.ASCII):
        raise InputError(f"does not parse: '{stray[0]}' is not allowed. {_ALLOWED}")
    # The prefix lets a parameter be called `lambda`, and leaves no keyword for the parser.
    source = _NAME.sub(r"_\g<0>", " ".join(text.split())).replace("^", "**")
    try:
        with ignoring(Warning):
            syntax = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(
            f"does not parse: '{text}'. Check its brackets, and write each product with *."
        ) from None
    if sum(isinstance(node, ast.expr) for node in ast.walk(syntax)) > MOST_TERMS:
        raise InputError(f"has more than the limit of {MOST_TERMS} terms. Shorten it.")
    return _convert(syntax, {**CONSTANTS, **parameters, "x": X})


def _convert(syntax: ast.expr, names: Mapping[str, Tree]) -> Tree:
    match syntax:
        case ast.Constant(int() | float() as number):
            tree: Tree = float(str(number))
        case ast.Name(prefixed):
            tree = _look_up(prefixed[1:], names)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            tree = apply("*", -1.0 if isinstance(sign, ast.USub) else 1.0, _convert(operand, names))
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            tree = apply(_OPERATORS[type(operator)], _convert(left, names), _convert(right, names))
        case ast.Call(ast.Name(prefixed), [argument], []):
            function = _OTHER_SPELLINGS.get(prefixed[1:], prefixed[1:])
            if function not in FUNCTIONS:
                raise InputError(f"uses the unknown function '{function}'. {_ALLOWED}")
            tree = apply(function, _convert(argument, names))
        case _:
            raise InputError(f"does not parse: '{_as_typed(syntax)}' is not allowed. {_ALLOWED}")
    if isinstance(tree, float) and not math.isfinite(tree):
        raise InputError(f"holds '{_as_typed(syntax)}', which is not a finite number. Correct it.")
    return tree


def _look_up(name: str, names: Mapping[str, Tree]) -> Tree:
    if name not in names:
        raise InputError(
            f"uses the unknown name '{name}'. Give it a value beside the formula. "
            f"{suggest(name, names)}"
        )
    return names[name]


def _as_typed(syntax: ast.expr) -> str:
    return re.sub(r"(?<![\w.])_", "", ast.unparse(syntax))[:60]
