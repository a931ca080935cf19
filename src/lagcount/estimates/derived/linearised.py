"""A formula as its value plus the mean of one influence series: the delta method."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.counting_plan import check_enough_values
from lagcount.counting.runs import read, slices
from lagcount.errors import InputError
from lagcount.estimates.derived import linear_statistics
from lagcount.estimates.derived.linear_statistics import (
    CHUNK,
    Operand,
    Runs,
    Statistic,
    combined,
    stored,
)
from lagcount.formulas.formula_tree import Node, Tree, derivative, substitute
from lagcount.formulas.statistic_formula import StatisticFormula, column
from lagcount.reading.spool import Spool
from lagcount.source import Source

# In errors. It is the root mean square of a move, weighted by how much each move counts.
_REACH = np.sqrt(3)


@dataclass(frozen=True)
class Linearised:
    tree: Node
    operands: dict[Node, Operand]
    statistics: dict[Node, Statistic]

    @property
    def is_a_mean(self) -> bool:
        """Whether it is linear in means, and so the mean of one series."""
        slopes = (derivative(self.tree, node) for node in self.statistics)
        are_means = all(node.operation == "mean" for node in self.statistics)
        return are_means and not any(isinstance(slope, Node) for slope in slopes)

    @cached_property
    def plain_value(self) -> float:
        return float(self.after({}))

    @cached_property
    def value(self) -> float:
        """Less its leading bias, by the block jackknife (Busing and others, 1999)."""
        moments = {node: each.changes for node, each in self.statistics.items() if each.is_moment}
        if self.is_a_mean:
            return self.plain_value
        bias = np.sum(self._weights * (self.after(moments) - self.plain_value))
        return self.plain_value - float(bias) if np.isfinite(bias) else self.plain_value

    @cached_property
    def gradient(self) -> dict[Node, float]:
        values = self._values({})
        return {node: float(substitute(derivative(self.tree, node), values)) for node in values}

    @cached_property
    def influence(self) -> Runs:
        return self._summed([each.influence for each in self.statistics.values()])

    @cached_property
    def steady_influence(self) -> Runs:
        """That of a slope is widest at the ends, which would look like a start or a drift."""
        parts = self.statistics.values()
        if not any(each.residuals for each in parts):
            return self.influence
        return self._summed([each.residuals or each.influence for each in parts])

    @property
    @np.errstate(all="ignore")
    def curvature(self) -> float:
        """What linearising leaves out over what it keeps, for moves as large as the errors."""
        changes = np.array([each.changes for each in self.statistics.values()])
        # Each block gives a direction. The statistic that moves most in it moves by its error.
        errors = np.linalg.norm(changes, axis=1, keepdims=True)
        scaled = np.nan_to_num(changes / np.nanmax(np.abs(changes) / errors, axis=0))
        moves = dict(zip(self.statistics, _REACH * np.hstack([scaled, -scaled]), strict=True))
        linear = sum(self.gradient[node] * move for node, move in moves.items())
        rest = self.after(moves) - self.plain_value - linear
        return float(np.nan_to_num(np.linalg.norm(rest) / np.linalg.norm(linear), nan=np.inf))

    @property
    def noise(self) -> float:
        """What rounding leaves of the influence where its parts cancel, as in corr(x, x)."""
        moves = (
            self.gradient[node] * np.abs(s.changes).max() for node, s in self.statistics.items()
        )
        return 1e-10 * float(sum(map(abs, moves))) + 1e-13 * abs(self.plain_value)

    @property
    def rounding(self) -> float:
        """The error that the last digits of the statistics alone make."""
        parts = (self.gradient[node] * np.spacing(s.value) for node, s in self.statistics.items())
        return float(sum(map(abs, parts)))

    @np.errstate(all="ignore")
    def along_its_error(self, moves: Floats) -> Floats:
        """The formula's change where its linear part changes by `moves`.

        Each statistic goes as it most likely would, by its regression on that part (Stein, 1956).
        """
        linear = sum(self.gradient[node] * each.changes for node, each in self.statistics.items())
        shares = {
            node: each.changes @ linear / np.dot(linear, linear)
            for node, each in self.statistics.items()
        }
        return (
            self.after({node: share * moves for node, share in shares.items()}) - self.plain_value
        )

    def after(self, changes: Mapping[Node, Floats]) -> Floats:
        return substitute(self.tree, self._values(changes))

    def _values(self, changes: Mapping[Node, Floats]) -> dict[Node, Floats]:
        return {
            node: np.float64(each.value) + changes.get(node, np.zeros(()))
            for node, each in self.statistics.items()
        }

    @property
    def _weights(self) -> Floats:
        counts = next(iter(self.operands.values())).blocks.counts
        return np.where(counts > 0, 1 - counts / counts.sum(), 0)

    def _summed(self, parts: list[Runs]) -> Runs:
        def total(*values: Floats) -> Floats:
            terms = map(np.multiply, self.gradient.values(), values)
            return reduce(np.add, terms)

        return stored(combined(total, *parts))


def linearise(formula: StatisticFormula, columns: Mapping[str, Runs], source: Source) -> Linearised:
    used = {column(name): columns[name] for name in formula.columns}
    parts = (part for each in formula.statistics for part in each.operands)
    expressions = dict.fromkeys(part for part in parts if isinstance(part, Node))
    operands = {part: Operand(_evaluated(part, used, source)) for part in expressions}
    try:
        check_enough_values(next(iter(operands.values())).descriptives)
    except InputError:
        raise InputError(
            "has too few rows with a value in all its columns. Check the gaps."
        ) from None

    def statistic(node: Node) -> Statistic:
        match node.operation, [operands.get(part, part) for part in node.operands]:  # type: ignore[arg-type]
            case "cov", [Operand() as x, Operand() as y]:
                return linear_statistics.covariance(x, y)
            case "quantile", [Operand() as x, float(share)]:
                return linear_statistics.quantile(x, share, source)
            case "slope", [Operand() as x]:
                return linear_statistics.slope(x, source.step or 1.0)
            case _, [Operand() as x]:
                return linear_statistics.mean(x)
        raise AssertionError(node)

    result = Linearised(formula.tree, operands, {n: statistic(n) for n in formula.statistics})
    if not np.isfinite(result.plain_value):
        raise InputError(
            "has no finite value. Look for a division by 0, as by the spread of a constant column, "
            "or for the root or logarithm of a negative mean."
        )
    return result


def _evaluated(expression: Tree, columns: Mapping[Node, Runs], source: Source) -> Runs:
    """A row with a gap in any of the columns is a gap."""
    runs = []
    for index, parts in enumerate(zip(*columns.values(), strict=True)):
        runs.append(spool := Spool())
        for start, stop in slices(0, len(parts[0]), CHUNK):
            rows = [read(run, start, stop) for run in parts]
            is_gap = np.any([np.isnan(values) for values in rows], axis=0)
            values = substitute(expression, dict(zip(columns, rows, strict=True)))
            if not (is_sound := np.isfinite(values) | is_gap).all():
                raise InputError(
                    f"is not finite at {source.place(index, start + int(is_sound.argmin()))}. Look "
                    "for a logarithm of 0, or an exponential that needs a constant taken off."
                )
            spool.append(np.where(is_gap, np.nan, values) if is_gap.any() else values)
    return runs
