"""The config, validated as a whole before any job starts."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lagcount.calibration.design import Calibration
from lagcount.counting.plan import check_request
from lagcount.errors import InputError
from lagcount.processes import make_process
from lagcount.processes.base import Process
from lagcount.reading.options import ReadOptions, listed
from lagcount.settings import Count, SettingError, Settings, check_keys, entries, under
from lagcount.simulation import Simulation
from lagcount.workflow.estimation import Estimation, SeriesEstimation

_SECTIONS = "processes", "simulation", "estimation", "series", "calibration"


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
class Series:
    """One series of the user's."""

    name: str
    paths: list[str]
    reading: ReadOptions
    estimation: SeriesEstimation


@dataclass(frozen=True)
class Config:
    cases: dict[str, Case]
    series: dict[str, Series]
    calibration: Calibration


class _Replicates(Settings):
    replicates: Count = 1
    """The number of independent realisations, whose counts are merged."""


def parse_config(config: Any) -> Config:
    sections = entries(config)
    check_keys(sections, _SECTIONS)
    with under("simulation"):
        settings = entries(sections.get("simulation"))
        check_keys(settings, [*Simulation.model_fields, *_Replicates.model_fields])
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
    series = {}
    for name, entry in _named_entries(sections, "series").items():
        with under(f"series.{name}"):
            series[name] = _parse_series(name, entries(entry))
    with under("calibration"):
        calibration = Calibration.parse(sections.get("calibration"))
    return Config(cases, series, calibration)


def _parse_series(name: str, entry: dict[str, Any]) -> Series:
    check_keys(entry, ["path", *ReadOptions.model_fields, *SeriesEstimation.model_fields])
    if not entry.get("path"):
        raise SettingError("path", "is required. Name a file, or list one for each run.")
    paths = [str(Path(str(path)).expanduser()) for path in listed(entry["path"])]
    for path in paths:
        if not Path(path).is_file():
            raise SettingError(
                "path", f"there is no file {path}. Paths start in the working folder."
            )
    reading, estimation = (
        {key: value for key, value in entry.items() if key in settings.model_fields}
        for settings in (ReadOptions, SeriesEstimation)
    )
    series = Series(name, paths, ReadOptions.parse(reading), SeriesEstimation.parse(estimation))
    _check_size(series.estimation)
    return series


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
    _check_size(estimation)


def _check_size(estimation: Estimation | SeriesEstimation) -> None:
    try:
        check_request(**estimation.model_dump())
    except InputError as error:
        raise SettingError("bins", str(error)) from None
