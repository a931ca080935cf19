"""All that the estimates need from a series, gathered in constant memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lagcount.counting.grid import check_varies
from lagcount.counting.plan import Plan, make_plan
from lagcount.counting.profile import Profile, profile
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
    profile: Profile


def tally(runs: Sequence[Run], plan: Plan, *, threads: int = 1) -> Tally:
    check_varies(plan.survey.low, plan.survey.high)
    products = SumAccumulator(plan)
    tensor = sweep(runs, plan, [products.add], threads=threads)
    return Tally(tensor, plan.survey, products.sums, profile(runs, plan.survey, threads))


def count_series(runs: Sequence[Run], *, threads: int = 1, **counting: Any) -> Tally:
    """Plan and tally a whole series. `counting` is passed on to `make_plan`."""
    return tally(runs, make_plan(runs, threads=threads, **counting), threads=threads)
