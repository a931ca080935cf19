"""Small changes to the source: drawn with cosmic-ray's operators, or named in `faults.toml`.

mutmut would leave out module-level constants and decorated functions, numba's among them.
"""

import ast
import random
import re
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider

# The rest, such as << for +, nearly always crash, and would flatter the tests.
OPERATORS = re.compile(
    r"ReplaceBinaryOperator_((Add|Sub|Mul|Div|FloorDiv|Mod|Pow)_(Add|Sub|Mul|Div)|BitOr_BitAnd"
    r"|BitAnd_BitOr)|ReplaceComparisonOperator_((Eq|NotEq|[LG]tE?)_(Eq|NotEq|[LG]tE?)|Is_IsNot"
    r"|IsNot_Is)|ReplaceUnaryOperator_Delete_\w+|Replace\w+With\w+|AddNot|NumberReplacer"
)


@dataclass(frozen=True)
class Mutant:
    file: str
    """Within the package."""
    line: int
    old: str
    new: str

    def __str__(self):
        return f"{self.file}:{self.line}\n  - {self.old.strip()}\n  + {self.new.strip()}"

    def applied_to(self, source):
        lines = source.splitlines(keepends=True)
        before, after = "".join(lines[: self.line - 1]), "".join(lines[self.line - 1 :])
        if self.old not in after:
            raise LookupError(f"The source has changed since this mutant was drawn: {self}")
        return before + after.replace(self.old, self.new, 1)

    def function(self, source):
        """The outermost function that holds the change, unless a cache hides its calls."""
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.FunctionDef) and node.lineno < self.line <= node.end_lineno:
                is_cached = any(re.search(r"cache\b", ast.unparse(d)) for d in node.decorator_list)
                return None if is_cached else node.name
        return None


def named_faults(package):
    faults = tomllib.loads(Path(__file__).with_name("faults.toml").read_text())
    for name, fault in faults.items():
        path = package / fault["file"]
        source = path.read_text() if path.is_file() else ""
        if source.count(fault["old"]) != 1:
            raise SystemExit(f"{name}: {fault['file']} must hold {fault['old']!r} exactly once.")
        yield Mutant(line=source[: source.index(fault["old"])].count("\n") + 1, **fault)


def random_mutants(package, folders, seed):
    """Each place in the source is as likely as any other, however many changes it allows."""
    provider, places = OperatorProvider(), defaultdict(list)
    operators = [provider[name]() for name in provider if OPERATORS.fullmatch(name)]
    for path in sorted(path for folder in folders for path in (package / folder).rglob("*.py")):
        nodes = list(ast_nodes(get_ast(path.read_text())))
        for operator in operators:
            spans = [(node, span) for node in nodes for span in operator.mutation_positions(node)]
            for occurrence, (node, span) in enumerate(spans):
                if not _is_in_annotation(node):
                    places[path, span].append((operator, occurrence))
    generator = random.Random(seed)
    for path, span in generator.sample(list(places), len(places)):
        source = path.read_text()
        mutated = mutate_code(source, *generator.choice(places[path, span]))
        lines = zip(source.splitlines(), mutated.splitlines(), strict=False)
        changes = [(n, old, new) for n, (old, new) in enumerate(lines, 1) if old != new]
        if len(changes) == 1 and _compiles(mutated):
            yield Mutant(path.relative_to(package).as_posix(), *changes[0])


def _is_in_annotation(node):
    while node.parent:
        before = node.get_previous_sibling()
        if before == "->" or (before == ":" and node.parent.type in ("tfpdef", "annassign")):
            return True
        node = node.parent
    return False


def _compiles(source):
    try:
        ast.parse(source)
    except SyntaxError:
        return False
    return True
