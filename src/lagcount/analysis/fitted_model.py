"""`lagcount.fit_model`: from the counts back to the process."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from lagcount.analysis import Analysis
from lagcount.analysis.user_input import Input, read_input
from lagcount.arrays import Floats
from lagcount.artifacts.file_names import MODEL_FILES
from lagcount.artifacts.user_files import UserFile, check_folder
from lagcount.counting.counting_plan import Binning, check_request
from lagcount.counting.lags import lay_lags, whole_number
from lagcount.counting.runs import thread_count
from lagcount.counting.survey import Survey, survey
from lagcount.counting.tally import Tally, count_series
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.likelihood_fit import Fit, mesh_for
from lagcount.dynamics.model_tables import ModelTables, fit_tally
from lagcount.dynamics.walk import walk
from lagcount.errors import InputError, Option, OptionError
from lagcount.reading.read_options import ReadOptions, flags_as_keys
from lagcount.source import Source

# The Markov test looks this many times as far as the lag of the fit.
_REACH, _LAGS = 50, 40
_MOST_CELLS = 2000


@dataclass(frozen=True, repr=False)
class Model(ModelTables):
    """The DataFrames `profile`, `timescales` and `acf`, and the dict `summary`."""

    source: Source
    _pairs: BinnedPairs = field(compare=False)
    _fit: Fit = field(compare=False)
    _files: Sequence[UserFile] = field(compare=False)

    def __repr__(self) -> str:
        from lagcount.presenting.model_text import model_lines

        return "\n".join(model_lines(self, self.source))

    def simulate(self, length: int, seed: int = 1) -> Floats:
        """A new series from the fit, at the step of the old one and within its range."""
        length, seed = whole_number("length", length, least=1), whole_number("seed", seed, least=0)
        if not self._fit.converged:
            raise InputError("the fit did not converge, so there is no model. See its warnings.")
        pairs = self._pairs
        mesh = mesh_for(pairs, pairs.step(self._fit.lag) / np.sqrt(self._fit.lag) / 2, _MOST_CELLS)
        joint = self._fit.chain_on(mesh).joint_of_cells(1)
        path = walk(mesh.faces, joint, length, np.random.default_rng(seed))
        return pairs.origin + pairs.unit * path

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables and `model.html`, as `lagcount model --out` does."""
        from lagcount.presenting.model_files import write_model

        check_folder(Path(folder), MODEL_FILES, (file.path for file in self._files))
        files = [file.describe() for file in self._files]
        write_model(Path(folder), {"source": self.source.describe(), "files": files}, self)


def fit_model(
    series: Any,
    lag: int = 1,
    *,
    bins: Any = None,
    binning: Binning = "equal",
    threads: int | None = None,
    **reading: Any,
) -> Model:
    """Fit dx = f(x) dt + √(2 D(x)) dW to the counts at one lag, and test whether that is enough.

    `series` is an `Analysis`, or whatever `analyze` takes, with the same options. `lag` is in
    samples. Read `summary["markov"]` and `summary["warnings"]` before the profile.

    >>> import lagcount
    >>> model = fit_model(lagcount.simulate("ou", gamma=0.1, length=100_000))
    >>> model.summary["markov"], round(model.summary["slowest_time"])
    (True, 10)
    """
    request, options = check_model_request(lag, bins, binning), ReadOptions.parse(reading)
    if isinstance(series, Analysis):
        if reading or bins is not None or binning != "equal":
            raise InputError(
                "an Analysis is read and counted already. Give those options to analyze."
            )
        return _model(series.tally, series.source, series._files, request["lag"])
    with flags_as_keys():
        given = read_input(series, options, threads)
    return model_of_input(given, threads=threads, **request)


def check_model_request(lag: Any, bins: Any, binning: Binning) -> dict[str, Any]:
    """Before anything is read. Gives what `model_of_input` takes."""
    check_request(max_lag=None, bins=bins, binning=binning, estimator="standard")
    return {"lag": whole_number("lag", lag, least=1), "bins": bins, "binning": binning}


def model_of_input(
    given: Input, lag: int, *, threads: int | None, found: Survey | None = None, **binning: Any
) -> Model:
    threads = thread_count(threads)
    found, lags = found or survey(given.runs, threads), None
    if lag > 1:
        if lag >= (longest := int(found.extents.max())):
            raise OptionError(
                Option("lag"), f" is {lag}, but must be below the {longest} values of a run."
            )
        lags = np.union1d(
            lay_lags(_REACH * lag, log_lags=_LAGS), lag * lay_lags(_REACH, log_lags=_LAGS // 2)
        )
        lags = lags[lags < longest]
    counting = {"max_lag": None, "lags": lags, "estimator": "standard"} | binning
    tally = count_series(given.runs, threads=threads, found=found, **counting)
    return _model(tally, given.source, given.files, lag)


def _model(tally: Tally, source: Source, files: Sequence[UserFile], lag: int) -> Model:
    tables, pairs, fit = fit_tally(tally, source, lag)
    return Model(**vars(tables), source=source, _pairs=pairs, _fit=fit, _files=files)
