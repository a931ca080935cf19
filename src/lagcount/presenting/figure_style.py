"""One look for every figure: points are data, lines are theory."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import ScalarFormatter

from lagcount.arrays import usual_float_errors
from lagcount.global_state import TURN

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
BLUE = COLOURS[0]
MARKERS = "o", "s", "^", "D", "v", "P"
INK, GREY = "#1A1A1A", "#808080"

# The text width of a two-column journal page, in inches.
_WIDTH = 7.0
# Narrower, so that the text can still be read once a phone has shrunk the figure.
PAGE_WIDTH = 5.0
_STYLE = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.7,
    "savefig.dpi": 200,
    # Journals refuse Matplotlib's default Type 3 fonts.
    "pdf.fonttype": 42,
}


@contextmanager
def house_style(width: float = _WIDTH) -> Iterator[None]:
    """Draw and save inside this, so that a user's matplotlibrc changes nothing."""
    style: list[Any] = ["default", _STYLE, {"figure.figsize": (width, 1)}]
    with TURN, usual_float_errors(), matplotlib.style.context(style):
        yield


def new_figure(
    height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, np.ndarray]:
    """A figure as wide as the style says, and its axes in reading order."""
    figure = Figure(
        figsize=(matplotlib.rcParams["figure.figsize"][0], height), layout="constrained"
    )
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for ax in axes:
        ax.xaxis.set_major_formatter(Ticks())
        ax.yaxis.set_major_formatter(Ticks())
    return figure, axes


class Ticks(ScalarFormatter):
    """Only the power of ten is a formula. As formulas, the ticks take a third of the time."""

    def get_offset(self) -> str:
        self.set_useMathText(True)
        offset = super().get_offset()
        self.set_useMathText(False)
        return offset


def points(index: int) -> dict[str, Any]:
    """Open markers. Shape and colour both change, so that a grey print still reads."""
    return {
        "linestyle": "none",
        "marker": MARKERS[index % len(MARKERS)],
        "color": colour(index),
        "markerfacecolor": "none",
    }


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def theory_key() -> Line2D:
    """The legend entry for lines that take the colour of their points."""
    return Line2D([], [], color=GREY, label="theory")


def plain(text: str) -> str:
    """Text that Matplotlib draws as typed, never as a formula."""
    return text.replace("$", r"\$")
