"""The config, validated as a whole before any job starts."""

import re
from dataclasses import dataclass
from typing import Any

from lagcount.counting.plan import check_size
from lagcount.errors import InputError
from lagcount.processes import make_process
from lagcount.processes.base import Process
from lagcount.settings import Count, SettingError, Settings, entries, suggest, under
from lagcount.simulation import Simulation
from lagcount.workflow.estimation import Estimation

_SECTIONS = "processes", "simulation", "estimation", "series"


@dataclass(frozen=True)
class Case:
    """One simulated process, with all that its results depend on."""

    name: str
    process: Process
    simulation: Simulation
    estimation: Estimation
    replicates: int

    @property
    def title(self) -> str:
        return self.process.title if self.name == self.process.model else self.name


@dataclass(frozen=True)
class Config:
    cases: dict[str, Case]


class _Replicates(Settings):
    replicates: Count = 1
    """The number of independent realisations, whose counts are merged."""


def parse_config(config: Any) -> Config:
    sections = entries(config)
    for key in sections:
        if key not in _SECTIONS:
            raise SettingError(key, f"unknown key. {suggest(key, _SECTIONS)}")
    with under("simulation"):
        settings = entries(sections.get("simulation"))
        replicates = _Replicates.parse({"replicates": settings.pop("replicates", None)}).replicates
        simulation = Simulation.parse(settings)
    with under("estimation"):
        estimation = Estimation.parse(sections.get("estimation"))
        _check_fits(estimation, simulation)
    cases = {}
    for name, entry in _named_entries(sections, "processes").items():
        with under(f"processes.{name}"):
            process = make_process(**entries(entry))
        with under("simulation"):
            simulation.check_suits(process)
        cases[name] = Case(name, process, simulation, estimation, replicates)
    return Config(cases)


def _named_entries(sections: dict[str, Any], section: str) -> dict[str, Any]:
    with under(section):
        named = entries(sections.get(section))
        for name in named:
            if not re.fullmatch(r"\w([\w .+-]{0,62}\w)?", name):
                raise SettingError(
                    name, "this name becomes a file name. Use up to 64 letters, digits, _ and -."
                )
    return named


def _check_fits(estimation: Estimation, simulation: Simulation) -> None:
    if estimation.max_lag >= simulation.length:
        raise SettingError(
            "max_lag",
            f"must be below simulation.length, {simulation.length}, but is {estimation.max_lag}.",
        )
    try:
        check_size(estimation.max_lag + 1, estimation.bins)
    except InputError as error:
        raise SettingError("bins", str(error)) from None
