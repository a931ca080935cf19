"""The figures of the page for a user's series."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lagcount.arrays import Floats
from lagcount.counting.tally import Tally
from lagcount.estimates.autocorrelation import from_values
from lagcount.estimates.estimate_tables import Tables
from lagcount.presenting.figure_style import BLUE, GREY, colour, new_figure, plain
from lagcount.presenting.series_axes import lag_axis, value_axis
from lagcount.source import Source

_MOST_MARKERS = 100
_SMALLEST_ERROR = 1e-6


def autocorrelation(tables: Tables, source: Source) -> Figure:
    figure, (ax,) = new_figure(2.3)
    draw_autocorrelation(ax, tables, source)
    return figure


def draw_autocorrelation(ax: Axes, tables: Tables, source: Source) -> None:
    acf = tables.acf
    ends = acf["autocorrelation_lower"], acf["autocorrelation_upper"]
    (line,) = _curve(ax, acf["time"], acf["autocorrelation"], None, label="estimate")
    ax.fill_between(
        acf["time"], *ends, color=line.get_color(), alpha=0.25, linewidth=0, label="95% interval"
    )
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.legend(loc="upper right")
    ax.set_ylabel("autocorrelation ρ(τ)")
    lag_axis(ax, acf["lag"], source)


@np.errstate(all="ignore")
def budget(tables: Tables, source: Source) -> Figure:
    figure, (ax,) = new_figure(2.3)
    acf = tables.acf
    columns = {"sampling": "stderr", "binning": "binning_error", "truncation": "truncation_error"}
    for index, (name, column) in enumerate(columns.items()):
        shares = np.abs(acf[column].to_numpy() / acf["autocovariance"].iloc[0])
        shares = np.where(np.isfinite(shares) & (shares > _SMALLEST_ERROR), shares, np.nan)
        is_off = np.isnan(shares).all()
        state = "infinite" if np.isinf(acf[column]).any() else "negligible or unknown"
        _curve(ax, acf["time"], shares, colour(index), f"{name} ({state})" if is_off else name)
    ax.set(ylabel="error / variance", ylim=(_SMALLEST_ERROR, 1), yscale="log")
    lag_axis(ax, acf["lag"], source)
    figure.legend(loc="outside lower center", ncols=3, columnspacing=1, handlelength=1.2)
    return figure


def truncation(tally: Tally, source: Source) -> Figure:
    figure, (ax,) = new_figure(2.4)
    tensor, shares = tally.tensor, from_values.contribution_shares(tally)
    unit, label = value_axis(tensor.edges, source)
    distances = np.abs(tensor.midpoints / unit - tensor.centre / unit)
    order, last = np.argsort(distances), tensor.lags.size - 1
    for index, row in enumerate(np.unique([0, min(1, last), last // 5, last])):
        x, y = np.append(0, distances[order]), np.append(0, shares[row, order].cumsum())
        ax.plot(x, y, color=colour(index), label=f"τ = {plain(source.duration(tensor.lags[row]))}")
    ax.set(xlabel=f"limit L on the deviation of {label}", ylabel="$R_L(τ)$ / variance")
    figure.legend(loc="outside lower center", ncols=4, columnspacing=1, handlelength=1.2)
    return figure


def shape(tables: Tables, source: Source) -> Figure:
    figure, (left, right) = new_figure(2.5, columns=2)
    edges = _edges(tables)
    unit, label = value_axis(edges, source)
    density = np.nan_to_num(tables.histogram["form_factor"] / np.diff(edges / unit))
    left.stairs(density, edges / unit, color=BLUE, linewidth=1.1)
    left.set(xlabel=label, ylabel="form factor F(x)")
    peaks = tables.acf["peak_position"] / unit
    _curve(right, tables.acf["time"], peaks)
    right.set_ylabel("peak's distance from the mean")
    lag_axis(right, tables.acf["lag"], source)
    right.set_xlim(0, tables.acf["time"].max() or 1)
    right.set_ylim(0, 1.3 * peaks.max() if peaks.max() > 0 else 1)
    return figure


def contribution_map(tally: Tally, source: Source) -> Figure:
    figure, (ax,) = new_figure(2.5)
    shares, lags = from_values.contribution_shares(tally), tally.tensor.lags * (source.step or 1.0)
    unit, label = value_axis(tally.tensor.edges, source)
    # Lag 0 is the variance, and would take the whole scale from a quickly forgetting series.
    first = 1 if lags.size > 2 else 0
    reach = np.nanmax(np.abs(shares[first:]), initial=0) or 1
    mesh = ax.pcolormesh(
        _cell_edges(lags[first:]), tally.tensor.edges / unit, shares[first:].T,
        cmap="RdBu_r", vmin=-reach, vmax=reach, rasterized=True,
    )  # fmt: skip
    figure.colorbar(mesh, ax=ax, label="contribution to ρ(τ)")
    ax.set_ylabel(label)
    lag_axis(ax, tally.tensor.lags, source)
    ax.set_xlim(_cell_edges(lags[first:])[[0, -1]])
    return figure


def histogram(tables: Tables, source: Source) -> Figure:
    figure, (ax,) = new_figure(2.2)
    bins = tables.histogram
    edges = _edges(tables)
    unit, label = value_axis(edges, source)
    density = bins["count"] / bins["count"].sum() / np.diff(edges / unit)
    floor = density[density > 0].min() / 2
    ax.stairs(np.maximum(density, floor), edges / unit, baseline=floor, fill=True, color=BLUE)
    ax.set(xlabel=label, ylabel="probability density", yscale="log", ylim=(floor, None))
    return figure


def entropy(tables: Tables, source: Source) -> Figure:
    figure, (left, right) = new_figure(2.5, columns=2)
    times, lagged = tables.acf["time"][1:], tables.entropy[1:]
    _curve(left, times, lagged["corrected_conditional_entropy"], label="corrected for chance")
    left.plot(times, lagged["conditional_entropy"], color=GREY, linestyle="--", label="as counted")
    _curve(right, times, lagged["mutual_information"], label="as counted")
    right.plot(times, lagged["shuffled_information"], color=GREY, linestyle="--", label="shuffled")
    for ax, name in (left, "conditional entropy"), (right, "mutual information"):
        ax.set_ylabel(f"{name} (nats)")
        lag_axis(ax, tables.acf["lag"], source)
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _curve(
    ax: Axes, x: Floats, y: Floats, color: str | None = BLUE, label: str | None = None
) -> list[Line2D]:
    has_marks = len(x) <= _MOST_MARKERS or np.isnan(y).any()
    return ax.plot(x, y, color=color, marker="o" if has_marks else "", markersize=2.5, label=label)


def _edges(tables: Tables) -> Floats:
    return np.append(tables.histogram["left"], tables.histogram["right"].iloc[-1])


def _cell_edges(centres: np.ndarray) -> Floats:
    middles = (centres[1:] + centres[:-1]) / 2
    if not middles.size:
        return centres + np.array([-0.5, 0.5])
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
