"""The figures and tables that a config asks for, and which of them are the paper's."""

from dataclasses import dataclass

from lagcount.workflow import paths
from lagcount.workflow.config import Case, Config

# The figures that the paper draws for each of its processes.
_PAPER = {"ou": ("surface", "contributions"), "square_well": ("collapse",), "delta": ("collapse",)}
_PROCESS_FIGURES = "surface", "contributions", "collapse"
_OVERVIEW_FIGURES = "histogram", "truncation", "entropy"


@dataclass(frozen=True)
class Drawing:
    kind: str
    cases: list[Case]
    in_paper: bool


def drawings(config: Config) -> dict[str, Drawing]:
    """Every figure, by the name of its file."""
    found = {
        f"{case.name}_{kind}": Drawing(kind, [case], kind in _PAPER.get(case.name, ()))
        for case in config.cases.values()
        for kind in _PROCESS_FIGURES
    }
    if in_paper := _paper_cases(config):
        found |= {kind: Drawing(kind, in_paper, True) for kind in _OVERVIEW_FIGURES}
    if others := [case for case in config.cases.values() if case not in in_paper]:
        found |= {f"{kind}_others": Drawing(kind, others, False) for kind in _OVERVIEW_FIGURES}
    return found


def paper_files(config: Config) -> list[str]:
    figures = [name for name, drawing in drawings(config).items() if drawing.in_paper]
    tables = [case.name for case in _paper_cases(config)]
    return paths.table_files(*tables) + paths.figure_files(*figures)


def process_files(config: Config) -> list[str]:
    return paths.table_files(*config.cases) + paths.figure_files(*drawings(config))


def _paper_cases(config: Config) -> list[Case]:
    return [case for case in config.cases.values() if case.name in _PAPER]
