"""Where artifacts live. A path spells the parameters that its file depends on, and no others."""

from typing import Any

from lagcount.calibration.design import Calibration
from lagcount.workflow.config import Case, Config, Series

RUNS = "results/runs"
SERIES = "results/series"
TABLES = "results/tables"
FIGURES = "results/figures"
CALIBRATION = "results/calibration/scores.parquet"

# An option is spelt only when it is used, so that a new one moves no existing artifact.
_UNSPELT = {"scheme": "reflect", "estimator": "window", "replicates": 1}


def simulation_key(case: Case) -> str:
    """For example `ou/gamma=0.1/length=1000000,dt=0.01,x0=0.1,seed=1`."""
    process = case.process.describe()
    return f"{process.pop('model')}/{_spell(process)}/{_spell(case.simulation.model_dump())}"


def series_keys(case: Case) -> list[str]:
    return [f"{simulation_key(case)}/replicate={index}" for index in range(case.replicates)]


def analysis_key(case: Case) -> str:
    settings = case.estimation.model_dump() | {"replicates": case.replicates}
    return f"{simulation_key(case)}/{_spell(settings)}"


def analyses(config: Config) -> dict[str, Case | Series]:
    """Everything that gets counted, by its folder in `results`."""
    simulated = {f"runs/{analysis_key(case)}": case for case in config.cases.values()}
    return simulated | {f"series/{name}": series for name, series in config.series.items()}


def series_files(case: Case | Series) -> list[str]:
    if isinstance(case, Series):
        return [f"{SERIES}/{case.name}/series.npz"]
    return [f"{RUNS}/{key}/series.npz" for key in series_keys(case)]


def comparison_file(case: Case) -> str:
    return f"{RUNS}/{analysis_key(case)}/comparison.npz"


def trials_file(design: Calibration, part: str, subject: str) -> str:
    return f"results/calibration/{_spell(design.model_dump())}/{part}/{subject}.parquet"


def report_files(*names: str) -> list[str]:
    return [f"{SERIES}/{name}/{file}" for name in names for file in ("report.html", "acf.tex")]


def table_files(*names: str) -> list[str]:
    return [f"{TABLES}/{name}.{suffix}" for name in names for suffix in ("tex", "parquet")]


def figure_files(*names: str) -> list[str]:
    return [f"{FIGURES}/{name}.{suffix}" for name in names for suffix in ("pdf", "png")]


def _spell(settings: dict[str, Any]) -> str:
    return ",".join(
        f"{key}={str(value).removesuffix('.0')}"
        for key, value in settings.items()
        if value != _UNSPELT.get(key)
    )
