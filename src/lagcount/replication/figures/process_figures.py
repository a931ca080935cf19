"""The paper's figures, each for one process."""

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lagcount.arrays import Floats, Ints
from lagcount.presenting.figure_style import (
    INK,
    Ticks,
    colour,
    new_figure,
    plain,
    points,
    theory_key,
)
from lagcount.replication.comparison import Comparison

_PAPER_LAGS = np.array([1, 3, 10, 30, 40, 50])
_DEEPEST = 1e-6


def surface(title: str, comparison: Comparison) -> Figure:
    """Figure 1: the counts at the first lag beside their expectation."""
    figure, axes = new_figure(3.2, columns=2, subplot_kw={"projection": "3d"})
    x = comparison.midpoints
    start, partner = np.meshgrid(x, x, indexing="ij")
    panels = {"(a) counted": comparison.pair_counts, "(b) theory": comparison.pair_counts_theory}
    top = max(counts.max() for counts in panels.values())
    for ax, (name, counts) in zip(axes, panels.items(), strict=True):
        drawn = ax.plot_surface(
            start, partner, counts, cmap="YlGnBu", norm=PowerNorm(0.5, 0, top), rcount=100,
            ccount=100, linewidth=0, antialiased=False, rasterized=True,
        )  # fmt: skip
        ax.set(title=name, xlabel="start value $x_1$", ylabel="later value $x_2$", zlim=(0, top))
        # The colour bar gives the height.
        ax.set_zticks([])
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(4))
        # From above and to one side, so that the ridge shows both its length and its width.
        ax.view_init(elev=52, azim=-105)
        ax.set_box_aspect((1, 1, 0.45), zoom=0.88)
    label = rf"$N(\tau={comparison.lags[1]:g},\mu,\nu)$"
    figure.colorbar(drawn, ax=axes, shrink=0.6, pad=0.02, label=label, format=Ticks())
    figure.suptitle(plain(title))
    return figure


def contributions(title: str, comparison: Comparison) -> Figure:
    """Figure 2: the contribution of each bin at six lags."""
    shown = shown_rows(comparison)
    columns = min(shown.size, 3)
    rows = -(-shown.size // columns)
    figure, axes = new_figure(0.6 + 1.9 * rows, rows, columns)
    x, has_errors = comparison.midpoints, comparison.contributions_stderr.size > 0
    for ax, row in zip(axes, shown, strict=False):
        errors = 2 * comparison.contributions_stderr[row] if has_errors else None
        label = "counted ± 2 standard errors" if has_errors else "counted"
        ax.errorbar(
            x, comparison.contributions[row], errors, elinewidth=0.5, **points(0), label=label
        )
        ax.plot(x, comparison.contributions_theory[row], color=INK, label="theory", zorder=3)
        ax.set(title=_lag_label(comparison, row), xlabel="start value $x$")
    for ax in axes[::columns]:
        ax.set_ylabel(r"contribution $C(\tau,\mu)$")
    for ax in axes[shown.size :]:
        ax.remove()
    figure.legend(
        handles=axes[0].get_legend_handles_labels()[0], loc="outside lower center", ncols=2
    )
    figure.suptitle(plain(title))
    return figure


def collapse(title: str, comparison: Comparison) -> Figure:
    """Figures 3 and 4: contributions rescaled by their maxima, and those maxima beside R."""
    figure, (left, right) = new_figure(3.4, columns=2)
    x, lags = comparison.midpoints, comparison.lags[1:]
    for index, row in enumerate(shown_rows(comparison)):
        label = _lag_label(comparison, row)
        left.plot(x, _rescaled(comparison.contributions[row]), **points(index), label=label)
        left.plot(x, _rescaled(comparison.contributions_theory[row]), color=colour(index), lw=0.7)
    left.set(xlabel="start value $x$", ylabel=r"$C(\tau,\mu)\,/\,\mathrm{max}_\mu C(\tau,\mu)$")
    left.set_ylim(max(left.get_ylim()[0], -0.4), 1.05)
    left.set_title("(a) rescaled contributions")
    keys = [*left.get_legend_handles_labels()[0], theory_key()]
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "columnspacing": 0.8}
    left.legend(handles=keys, ncols=4, handlelength=1.2, handletextpad=0.4, **below)

    maxima = comparison.contributions[1:].max(axis=1)
    right.plot(lags, comparison.time_average[1:], **points(1), label=r"$R(\tau)$, time average")
    right.plot(lags, comparison.analytic[1:], color=colour(1), label=r"$R(\tau)$, theory")
    right.plot(lags, maxima, **points(0), label=r"$\mathrm{max}_\mu C$, counted")
    maxima = comparison.contributions_theory[1:].max(axis=1)
    right.plot(lags, maxima, color=colour(0), label=r"$\mathrm{max}_\mu C$, theory")
    right.set_yscale("log", nonpositive="mask")
    # Theory goes on falling long after the counts have met their noise.
    highest = max(comparison.time_average[0], comparison.analytic[0])
    if right.get_ylim()[0] < _DEEPEST * highest:
        right.set_ylim(_DEEPEST * highest, 2 * highest)
    right.set(xlabel=r"lag $\tau$", ylabel="autocovariance", title="(b) maxima and $R$")
    right.legend(ncols=2, **below)
    figure.suptitle(plain(title))
    return figure


def shown_rows(comparison: Comparison) -> Ints:
    """The paper's six lags, in proportion when there are not 50."""
    last = comparison.lags.size - 1
    return np.unique(np.maximum(np.rint(_PAPER_LAGS * last / _PAPER_LAGS[-1]), 1).astype(np.int64))


def _lag_label(comparison: Comparison, row: int) -> str:
    return rf"$\tau={comparison.lags[row]:g}$"


def _rescaled(values: Floats) -> Floats:
    return values / values.max() if values.max() > 0 else np.full_like(values, np.nan)
