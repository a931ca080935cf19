"""Every fit and test of one series, made once and shared by the tables and the summary."""

from dataclasses import dataclass

from lagcount.arrays import Floats
from lagcount.counting.tally import Tally
from lagcount.estimates import timescales
from lagcount.estimates.behaviour import Behaviour, observe
from lagcount.estimates.error_budget import Budget, error_budget
from lagcount.estimates.extremes import Extremes
from lagcount.estimates.information import information
from lagcount.source import Source


@dataclass(frozen=True)
class Diagnosis:
    behaviour: Behaviour
    budget: Budget
    factorisation: timescales.Verdict
    exponential: timescales.ExponentialFit
    information: dict[str, Floats]


def diagnose(tally: Tally, source: Source) -> Diagnosis:
    behaviour = observe(tally.survey, tally.sketch, source)
    budget = error_budget(tally, behaviour, Extremes.of(tally))
    return Diagnosis(
        behaviour,
        budget,
        timescales.factorisation(tally),
        timescales.exponential_fit(tally, budget.blocks),
        information(tally.tensor),
    )
