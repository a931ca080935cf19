"""From the text of a formula to its tree. Whatever is not on the short list is refused."""

import ast
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from lagcount.errors import InputError
from lagcount.formulas.formula_tree import FUNCTIONS, Tree, X, apply
from lagcount.global_state import ignoring
from lagcount.settings import suggest

MOST_CHARACTERS, MOST_TERMS = 500, 150
CONSTANTS = {"pi": math.pi, "e": math.e}

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_OTHER_SPELLINGS = {"ln": "log", "arctan": "atan"}
_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*", re.ASCII)
_ALLOWED = f"Use numbers, x, named parameters, + - * / ** and {', '.join(FUNCTIONS)}."


def names_in(text: str) -> set[str]:
    return set(_NAME.findall(text))


@dataclass(frozen=True)
class Vocabulary:
    """What a kind of formula may hold beside arithmetic."""

    look_up: Callable[[str, bool], Tree]
    """From a name, and whether it stands inside one of the `calls`."""
    allowed: str
    """All of it in words, for a message."""
    calls: Mapping[str, Callable[[str, list[Tree]], Tree]] = field(default_factory=dict)


def parse(text: str, parameters: Mapping[str, float]) -> Tree:
    """A formula in x."""
    names: dict[str, Tree] = {**CONSTANTS, **parameters, "x": X}
    return parse_with(text, Vocabulary(lambda name, _: _look_up(name, names), _ALLOWED))


def parse_with(text: str, words: Vocabulary) -> Tree:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"is longer than the limit of {MOST_CHARACTERS} characters. Shorten it.")
    if stray := re.search(r"[^\w\s.+\-*/^(),]", text, re.ASCII):
        raise InputError(f"does not parse: '{stray[0]}' is not allowed. {words.allowed}")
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
    return _convert(syntax, words, is_inside=False)


def _convert(syntax: ast.expr, words: Vocabulary, is_inside: bool) -> Tree:
    inner = partial(_convert, words=words, is_inside=is_inside)
    match syntax:
        case ast.Constant(int() | float() as number):
            tree: Tree = float(str(number))
        case ast.Name(prefixed):
            tree = words.look_up(prefixed[1:], is_inside)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            tree = apply("*", -1.0 if isinstance(sign, ast.USub) else 1.0, inner(operand))
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            tree = apply(_OPERATORS[type(operator)], inner(left), inner(right))
        case ast.Call(ast.Name(prefixed), arguments, []) if (name := prefixed[1:]) in words.calls:
            tree = words.calls[name](name, [inner(each, is_inside=True) for each in arguments])
        case ast.Call(ast.Name(prefixed), [argument], []):
            function = _OTHER_SPELLINGS.get(prefixed[1:], prefixed[1:])
            if function not in FUNCTIONS:
                raise InputError(f"uses the unknown function '{function}'. {words.allowed}")
            tree = apply(function, inner(argument))
        case _:
            raise InputError(
                f"does not parse: '{_as_typed(syntax)}' is not allowed. {words.allowed}"
            )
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
