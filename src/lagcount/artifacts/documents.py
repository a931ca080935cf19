"""Artifacts made for people: figures and LaTeX. They carry the same record as the data."""

from pathlib import Path
from typing import TYPE_CHECKING

from lagcount.artifacts import metadata
from lagcount.artifacts.atomic import atomic_write, write_text
from lagcount.artifacts.metadata import Parameters
from lagcount.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LATEX_PREFIX = "% lagcount "


def write_figure(path: Path, parameters: Parameters, figure: "Figure") -> None:
    record = metadata.encode("figure", parameters)
    # No date, so that equal figures are equal files.
    fields = {".png": {"lagcount": record}, ".pdf": {"Subject": record, "CreationDate": None}}
    if path.suffix not in fields:
        raise InputError(f"{path}: a figure's name must end in .pdf or .png.")
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix[1:], metadata=fields[path.suffix])
    # The next format keeps this layout, and is spared working it out.
    figure.set_layout_engine(None)


def write_latex(path: Path, parameters: Parameters, source: str) -> None:
    write_text(path, f"{LATEX_PREFIX}{metadata.encode('latex', parameters)}\n{source}")
