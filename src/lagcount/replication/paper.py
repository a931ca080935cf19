"""The source of the replication report. Every number in its text is a macro from an artifact."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from lagcount.artifacts.metadata import Parameters
from lagcount.presenting.latex import escape, number
from lagcount.replication.captions import CAPTIONS
from lagcount.replication.claims import claim
from lagcount.replication.comparison import Comparison


@dataclass(frozen=True)
class Section:
    """One process. Figures are (file name, kind)."""

    title: str
    tables: list[str]
    figures: list[tuple[str, str]]
    comparison: Comparison
    parameters: Parameters


def macros(sections: Sequence[Section], claims: pd.DataFrame, errata: pd.DataFrame) -> str:
    verdicts = claims["verdict"].value_counts()
    values = {
        "Claims": len(claims),
        "Reproduced": verdicts.get(claim.REPRODUCED, 0),
        "Corrected": verdicts.get(claim.CORRECTED, 0),
        "NotReproduced": verdicts.get(claim.NOT_REPRODUCED, 0),
        "Undecided": verdicts.get(claim.UNDECIDED, 0),
        "Processes": len(sections),
    }
    for index, section in enumerate(sections):
        values |= {
            f"Process{_letters(index)}{key}": text for key, text in _of_process(section).items()
        }
    for row in errata.itertuples():
        name = f"Erratum{_letters(row.number)}"
        values |= {
            f"{name}Number": row.number,
            f"{name}Quantity": escape(row.quantity).replace(r"R\_L", "$R_L$"),
        }
        values |= {
            f"{name}Printed": number(row.printed, 5),
            f"{name}Right": number(row.independent, 5),
        }
    return "".join(rf"\newcommand{{\{name}}}{{{value}}}" + "\n" for name, value in values.items())


def document(
    sections: Sequence[Section], overviews: Sequence[tuple[str, str]], answers: Sequence[str] = ()
) -> str:
    """`answers` are the figures on the paper's open questions."""
    templates = Environment(
        loader=PackageLoader("lagcount.replication"),
        undefined=StrictUndefined,
        # Jinja's own marks are LaTeX's.
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"tex": escape, "letters": _letters}
    template = templates.get_template("paper.tex")
    return template.render(
        sections=sections, overviews=overviews, answers=answers, captions=CAPTIONS
    )


def _of_process(section: Section) -> Mapping[str, object]:
    comparison, simulation = section.comparison, section.parameters["simulation"]
    distances = np.abs(comparison.counted - comparison.analytic)[1:] / comparison.stderr[1:]
    binning = np.abs(comparison.binning_error[1:]).max() / comparison.analytic[0]
    inside = (comparison.lower <= comparison.analytic) & (comparison.analytic <= comparison.upper)
    return {
        "Length": f"{simulation['length'] * simulation['replicates']:,}",
        "Step": f"{simulation.get('dt', 0):g}",
        "Integrator": simulation.get("integrator", "euler").title(),
        "Bins": comparison.edges.size - 1,
        "Least": number(comparison.edges[0], 3),
        "Greatest": number(comparison.edges[-1], 3),
        "Variance": number(comparison.time_average[0], 4),
        "VarianceError": number(comparison.stderr[0], 2),
        "ExactVariance": number(comparison.analytic[0], 4),
        "Distance": number(distances.max(), 2),
        "Binning": number(binning, 2),
        "Inside": inside.sum(),
        "Lags": inside.size,
    }


def _letters(index: int) -> str:
    """The name of a macro cannot hold a digit."""
    return "".join(chr(ord("A") + int(digit)) for digit in str(index))
