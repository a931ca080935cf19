"""Analyse a series of one's own. The API, the command and the workflow all come through here."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lagcount.analysis.user_input import Input, read_input
from lagcount.artifacts.file_names import ANALYSIS_FILES
from lagcount.artifacts.user_files import UserFile, check_folder
from lagcount.counting.counting_plan import Binning, check_request
from lagcount.counting.runs import thread_count
from lagcount.counting.tally import Tally, count_series
from lagcount.counting.tensor import Estimator, PairCounts
from lagcount.estimates.estimate_tables import Tables
from lagcount.estimates.series_summary import estimate
from lagcount.reading.read_options import ReadOptions, flags_as_keys
from lagcount.source import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Analysis(Tables):
    """The tables `acf`, `contributions`, `histogram`, `entropy` and `truncation`, and more."""

    summary: dict[str, Any]
    source: Source
    tally: Tally = field(compare=False)
    _files: Sequence[UserFile] = field(default=(), compare=False)

    @property
    def tensor(self) -> PairCounts:
        return self.tally.tensor

    def __repr__(self) -> str:
        from lagcount.presenting.plain_text import result_lines

        return "\n".join(result_lines(self, self.summary, self.source))

    def _repr_html_(self) -> str:
        from lagcount.presenting.series_page import render_card

        return render_card(self, self.summary, self.source)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw ρ with its 95% band, on new axes unless some are given."""
        from lagcount.presenting.series_figures import draw_autocorrelation

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        draw_autocorrelation(ax, self, self.source)
        return ax

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the artifacts and `report.html`, as `lagcount analyze --out` does."""
        from lagcount.presenting.series_folder import write_folder

        check_folder(Path(folder), ANALYSIS_FILES, (file.path for file in self._files))
        files = [file.describe() for file in self._files]
        write_folder(Path(folder), self.tally, self, self.summary, self.source, files)


def analyze(
    series: Any,
    max_lag: int | None = None,
    bins: Any = None,
    *,
    lags: Any = None,
    log_lags: int | None = None,
    binning: Binning = "equal",
    estimator: Estimator = "standard",
    threads: int | None = None,
    **reading: Any,
) -> Analysis:
    """The mean and the autocorrelation of a series, and what its count tensor says about it.

    `series` is an array, a masked array, a pandas Series or DataFrame, or the path of a file. A
    list of those is a list of independent runs. `bins` is a number or the edges, and `binning`
    may be `quantile`. `lags` and `log_lags` are as in `count_pairs`. `reading` takes the options
    of `lagcount analyze`, such as `column`, `missing`, `step`, `transform`, `deseason` and
    `skip`, which may be `"auto"`. Bad input raises `InputError`.

    >>> analyze([1, 2, 3, 4]).acf["autocorrelation"].round(12).tolist()
    [1.0, 0.25, -0.3, -0.45]
    """
    counting = {"max_lag": max_lag, "bins": bins, "binning": binning, "estimator": estimator}
    counting |= {"lags": lags, "log_lags": log_lags}
    check_request(**counting)
    options = ReadOptions.parse(reading)
    with flags_as_keys():
        given = read_input(series, options, threads)
    return analyze_input(given, threads=threads, **counting)


def analyze_input(given: Input, *, threads: int | None, **counting: Any) -> Analysis:
    counts = count_series(given.runs, threads=thread_count(threads), **counting)
    tables, summary = estimate(counts, given.source)
    return Analysis(
        **vars(tables), summary=summary, source=given.source, tally=counts, _files=given.files
    )
