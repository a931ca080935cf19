"""The value of a formula, its interval and its warnings."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy

from lagcount.counting.descriptives import describe
from lagcount.errors import InputError
from lagcount.estimates.checks.known_warnings import warning
from lagcount.estimates.derived.derived_checks import DERIVED_CHECKS, check_derived
from lagcount.estimates.derived.linear_statistics import Runs, combined
from lagcount.estimates.derived.linearised import Linearised, linearise
from lagcount.estimates.diagnostics import Diagnostics, diagnose_runs
from lagcount.estimates.headline_numbers import memory_and_start
from lagcount.estimates.jackknife import ENDS, NORMAL_FACTOR
from lagcount.estimates.results import Estimate, ResultWarning
from lagcount.estimates.stationarity.burn_in import choose_burn_in
from lagcount.formulas.statistic_formula import StatisticFormula, columns_in
from lagcount.source import BurnIn, Source


@dataclass(frozen=True)
class Derived:
    estimate: Estimate
    size: int
    warnings: list[ResultWarning]
    tau_int: float | None = None
    effective_size: float | None = None
    """These two are those of the influence series."""


def estimate_derived(
    formula: StatisticFormula, columns: Mapping[str, Runs], source: Source, threads: int = 1
) -> Derived:
    linear = linearise(formula, columns, source)
    rows = next(iter(linear.operands.values())).descriptives
    size, has_slopes = int(rows.valid.sum()), np.isfinite(list(linear.gradient.values())).all()
    descriptives = describe(linear.influence, threads) if has_slopes else None
    if not descriptives or descriptives.high - descriptives.low <= linear.noise:
        return _without_influence(linear, size)
    if source.burn_in:
        # What a start that is too faint to cut may still add.
        bias = choose_burn_in(linear.steady_influence, threads).bias if linear.is_a_mean else 0.0
        source = replace(source, burn_in=replace(source.burn_in, bias=bias))
    series = diagnose_runs(linear.influence, descriptives, source, threads, linear.is_a_mean)
    error, scale, value = series.memory.mean, descriptives.scale, linear.value
    ends = _of_one_quantile(linear) or _interval(linear, series)
    memory = memory_and_start(series)
    return Derived(
        Estimate(value, error.stderr / scale, *ends),
        size,
        check_derived(linear, series, {name: columns[name] for name in formula.columns}, threads),
        memory["tau_int"],
        memory["effective_size"],
    )


def common_burn_in(
    formulas: Iterable[StatisticFormula], columns: Mapping[str, Runs], source: Source, threads: int
) -> BurnIn:
    """The longest that shows in a column or in a formula. A trend that is asked for is none."""
    series: list[Runs] = []
    steady, sloping = dict[str, None](), set[str]()
    for formula in formulas:
        steady |= dict.fromkeys(formula.columns)
        sloping.update(
            columns_in(*(n.operands[0] for n in formula.statistics if n.operation == "slope"))
        )
        # What is wrong with a formula is said when it is estimated.
        with suppress(InputError):
            series.append(combined(np.cbrt, linearise(formula, columns, source).steady_influence))
    series += [columns[name] for name in steady if name not in sloping]
    return BurnIn(max((choose_burn_in(runs, threads).samples for runs in series), default=0))


def _interval(linear: Linearised, influence: Diagnostics) -> tuple[float, float]:
    """That of the mean of the influence series, put through the formula."""
    error = influence.memory.mean
    moves = np.array([-error.below, error.above]) / influence.descriptives.scale
    if not linear.is_a_mean:
        moves *= _for_few_rows(influence)
        bent = linear.along_its_error(moves)
        moves = np.where(bent / moves > 0, bent, moves)
    return linear.value + moves[0], linear.value + moves[1]


def _for_few_rows(influence: Diagnostics) -> float:
    """Student's factor over the normal one, where few rows make the variance (Satterthwaite)."""
    squares, memory = influence.cells.squares, influence.memory.inflation / influence.cells.stride
    excess = np.square(squares / squares.sum()).sum() - 3 / influence.size
    freedom = 2 / np.clip(max(memory, 1) * excess, 1e-9, 0.5)
    return float(scipy.special.stdtrit(freedom, ENDS[1]) / NORMAL_FACTOR)


def _of_one_quantile(linear: Linearised) -> tuple[float, float] | None:
    """Its own interval, put through the formula."""
    (node, statistic), *others = linear.statistics.items()
    if others or not statistic.interval:
        return None
    ends = linear.after({node: np.subtract(statistic.interval, statistic.value)})
    holds_value = ends.min() <= linear.value <= ends.max()
    return (float(ends.min()), float(ends.max())) if holds_value else None


def _without_influence(linear: Linearised, size: int) -> Derived:
    message = (
        "No row moves the value, so it has no error bar. A column may be constant, or a quantile "
        "may lie inside one level of a column that has few."
    )
    estimate = Estimate(linear.plain_value, None, None, None)
    return Derived(estimate, size, [warning("constant", message, DERIVED_CHECKS)])
