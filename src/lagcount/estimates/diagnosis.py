"""Every fit and test of one series, made once and shared by the tables and the summary."""

from dataclasses import dataclass

from lagcount.arrays import Floats
from lagcount.counting.tally import Tally
from lagcount.estimates import timescales
from lagcount.estimates.error_budget import Budget, block_count, error_budget
from lagcount.estimates.information import information
from lagcount.estimates.integrated_time import Cells, IntegratedTime, inflation, integrated_time
from lagcount.estimates.tail_fit import Tail, fit_tail


@dataclass(frozen=True)
class Diagnosis:
    time: IntegratedTime
    memory: float
    """The longer integrated time of the values and of their size, in samples."""
    tail: Tail | None
    budget: Budget
    factorisation: timescales.Verdict
    exponential: timescales.ExponentialFit
    information: dict[str, Floats]


def diagnose(tally: Tally) -> Diagnosis:
    time, tail = integrated_time(Cells.of_values(tally.sketch)), fit_tail(tally.sketch)
    # An oscillating or volatile series can have a short τ_int, and yet products that stay alike.
    memory = max(time.value, inflation(Cells.of_sizes(tally.sketch)))
    blocks = block_count(tally, memory)
    return Diagnosis(
        time,
        memory,
        tail,
        error_budget(tally, blocks, time.inflation, tail),
        timescales.factorisation(tally),
        timescales.exponential_fit(tally, blocks),
        information(tally.tensor),
    )
