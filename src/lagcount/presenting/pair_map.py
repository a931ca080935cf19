"""N(τ, μ, ν) over what independent values would give: one set of axes, and a picture a lag."""

import base64
import io
from dataclasses import dataclass

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.image import imsave

from lagcount.arrays import Floats, Ints
from lagcount.counting.lags import lay_lags
from lagcount.counting.tensor import PairCounts
from lagcount.presenting.figure_style import new_figure
from lagcount.presenting.series_axes import value_axis
from lagcount.presenting.web_page import inline_svg
from lagcount.source import Source

_MOST_FRAMES, _MOST_BINS, _PIXELS = 24, 50, 200
# The colours end at this power of two. A cell needs this many pairs, expected or seen.
_REACH, _FEWEST_PAIRS = 3, 3
_COLOURS = matplotlib.colormaps["RdBu_r"].with_extremes(bad="0.88")


@dataclass(frozen=True)
class PairMap:
    svg: Markup
    """It shows the first frame in the image `pairs`."""
    frames: list[dict[str, str]]


def pair_map(tensor: PairCounts, source: Source) -> PairMap:
    unit, label = value_axis(tensor.edges, source)
    bins, last = tensor.edges.size - 1, tensor.lags.size - 1
    firsts = np.arange(0, bins, -(-bins // _MOST_BINS))
    edges = np.append(tensor.edges[firsts], tensor.edges[-1]) / unit
    centres = np.linspace(edges[0], edges[-1], 2 * _PIXELS + 1)[1::2]
    pixels = np.searchsorted(edges[1:-1], centres)
    wanted = lay_lags(int(tensor.lags[-1]), log_lags=_MOST_FRAMES)[1:] if last else [0]
    frames = [
        {
            "lag": source.span(int(tensor.lags[row])),
            "image": _png(log_ratio(_joined(tensor.counts[row], firsts))[np.ix_(pixels, pixels)]),
        }
        for row in np.unique(np.searchsorted(tensor.lags, wanted))
    ]

    figure, (ax,) = new_figure(3.9)
    limits = edges[0], edges[-1]
    ax.set(xlim=limits, ylim=limits, xlabel=f"{label} now", ylabel=f"{label} a lag τ later")
    ax.set_box_aspect(1)
    ax.spines[:].set_position(("outward", 1))
    ax.patch.set_visible(False)
    bar = figure.colorbar(ScalarMappable(Normalize(-_REACH, _REACH), _COLOURS), ax=ax, shrink=0.8)
    bar.set_ticks(range(-_REACH, _REACH + 1), labels=["1/8", "1/4", "1/2", "1", "2", "4", "8"])
    bar.set_label("pairs, over those of independent values")
    svg = inline_svg("pairs at one lag", figure)
    # The layout is known only once it is drawn. SVG counts points, from the top.
    left, bottom, width, height = ax.get_position().bounds * np.tile(
        72 * figure.get_size_inches(), 2
    )
    top = 72 * figure.get_figheight() - bottom - height
    image = Markup(
        '<image id="pairs" x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}" href="{}"/></svg>'
    ).format(left, top, width, height, frames[0]["image"])
    return PairMap(svg.replace(Markup("</svg>"), image), frames)


@np.errstate(all="ignore")
def log_ratio(counts: Ints) -> Floats:
    """log₂ of N over the product of its margins. NaN where there are too few pairs to tell."""
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0) / counts.sum())
    ratios = np.log2(counts / expected).clip(-_REACH, _REACH)
    return np.where(np.maximum(counts, expected) >= _FEWEST_PAIRS, ratios, np.nan)


def _joined(counts: Ints, firsts: Ints) -> Ints:
    return np.add.reduceat(np.add.reduceat(counts, firsts, axis=0), firsts, axis=1)


def _png(ratios: Floats) -> str:
    file = io.BytesIO()
    imsave(file, ratios.T, -_REACH, _REACH, _COLOURS, "png", "lower", metadata={"Software": None})  # type: ignore[dict-item]
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
