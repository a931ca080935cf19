"""The series against its own times, with the burn-in shaded."""

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from lagcount.counting.coarse_series import CoarseSeries
from lagcount.counting.descriptives import Descriptives
from lagcount.presenting.figure_style import GREY, colour, new_figure
from lagcount.presenting.series_axes import time_label, value_axis
from lagcount.source import RunSource, Source

_MOST_STROKES, _MOST_RUNS = 1200, 12
_DAY = 86_400
# Matplotlib draws the years 1 to 9999. These leave room for its margins.
_EARLIEST, _LATEST = -4e10, 2e11


def trace(coarse: CoarseSeries, descriptives: Descriptives, source: Source, burn_in: int) -> Figure:
    """A long series is drawn as the range of each short stretch, and runs over each other."""
    figure, (ax,) = new_figure(2.0)
    shown = np.unique(coarse.cell_runs)[:_MOST_RUNS]
    records = [source.runs[run] if source.runs else RunSource("", "", None, 0, []) for run in shown]
    is_dated = all(r.dates and _EARLIEST < min(r.dates) < max(r.dates) < _LATEST for r in records)
    unit, label = value_axis(np.array([descriptives.low, descriptives.high]), source)

    def times(record: RunSource, samples: np.ndarray) -> np.ndarray:
        """From the numbers of samples before any were dropped."""
        if is_dated and record.dates:
            return np.interp(samples, [0, record.dropped + record.length - 1], record.dates) / _DAY
        is_own = record.first_time is not None and record.step == source.step
        return (record.first_time or 0) * is_own + samples * (source.step or 1)

    shaded = set()
    for index, (run, record) in enumerate(zip(shown, records, strict=True)):
        cells = np.flatnonzero(coarse.cell_runs == run)
        merged = -(-cells.size * min(shown.size, 4) // _MOST_STROKES)
        firsts = np.arange(0, cells.size, merged)
        lows = np.minimum.reduceat(coarse.cell_lows[cells], firsts)
        highs = np.maximum.reduceat(coarse.cell_highs[cells], firsts)
        values = np.where(lows <= highs, [lows, highs], np.nan).T.ravel()
        samples = np.repeat(record.dropped + descriptives.firsts[run] + firsts * coarse.stride, 2)
        style = {"color": colour(index), "linewidth": 0.5, "alpha": 1 if shown.size == 1 else 0.6}
        marker = "." if merged * coarse.stride == 1 and np.isnan(values).any() else ""
        values = (values + descriptives.origin) / descriptives.scale / unit
        ax.plot(times(record, samples), values, marker=marker, markersize=2, **style)
        dropped = np.array(record.skipped_values, dtype=float) / unit
        ax.plot(times(record, np.linspace(0, source.skipped, dropped.size)), dropped, **style)
        shaded.add(tuple(times(record, np.array([0, max(burn_in, source.skipped)]))))

    if burn_in or source.skipped:
        name = "burn-in, still in the results" if burn_in > source.skipped else "burn-in, dropped"
        spans = [ax.axvspan(*span, color=GREY, alpha=0.25, linewidth=0) for span in sorted(shaded)]
        ax.legend(spans[:1], [name], loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    if shown.size < (runs := np.count_nonzero(descriptives.valid)):
        ax.set_title(f"the first {shown.size} of {runs:,} runs", loc="left", fontsize=8)
    if is_dated:
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    ax.set(xlabel="" if is_dated else time_label("time", source), ylabel=label)
    return figure
