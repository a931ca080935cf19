"""All that the estimates need from a series, gathered in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass

from lagcount.counting.plan import Plan
from lagcount.counting.runs import Run
from lagcount.counting.sums import LaggedSums, SumAccumulator
from lagcount.counting.survey import Survey
from lagcount.counting.sweep import sweep
from lagcount.counting.tensor import PairCounts


@dataclass(frozen=True)
class Tally:
    tensor: PairCounts
    survey: Survey
    sums: LaggedSums


def tally(runs: Sequence[Run], plan: Plan, *, threads: int = 1) -> Tally:
    products = SumAccumulator(plan)
    tensor = sweep(runs, plan, [products.add], threads=threads)
    return Tally(tensor, plan.survey, products.sums)
