"""Axes in the user's units."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from lagcount.arrays import Floats
from lagcount.presenting.figure_style import plain
from lagcount.source import Source

# Past this many lags, a linear axis squeezes the first ones out of sight.
_MOST_LINEAR = 500


def lag_axis(ax: Axes, lags: np.ndarray, source: Source) -> None:
    """`lags` are in samples. Where they are spaced logarithmically, so is the axis, from lag 1."""
    step, lags = source.step or 1.0, np.asarray(lags)
    ax.set_xlabel(time_label("lag τ", source))
    is_spread = lags.size > 3 and lags[-1] > 50 * lags[1] and np.diff(lags).max() > 10 * lags[1]
    if is_spread or lags[-1] > 2 * _MOST_LINEAR * lags[min(1, lags.size - 1)]:
        ax.set_xscale("symlog", linthresh=lags[1] * step, linscale=0.3)
        powers = np.arange(np.ceil(np.log10(lags[1] * step)), np.log10(lags[-1] * step) + 1e-9)
        ax.xaxis.set_major_locator(FixedLocator([0, *10**powers], nbins=7))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xlim(0, lags[-1] * step)
    else:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=step == 1, steps=[1, 2, 5, 10]))


def time_label(name: str, source: Source) -> str:
    unit = "samples" if source.step is None else source.time_unit
    return f"{name} ({plain(unit)})" if unit else name


def value_axis(edges: Floats, source: Source) -> tuple[float, str]:
    """A unit for the values and their label. Matplotlib's own scaling fails at the extremes."""
    power = int(np.log10(np.abs(edges).max()))
    if abs(power) < 100:
        return 1.0, plain(source.quantity)
    return 10.0**power, f"{plain(source.quantity)} / 1e{power}"
