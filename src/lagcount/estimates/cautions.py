"""Warnings about a series. Each has a stable code, says what was seen, and gives a next step."""

import re
from collections.abc import Callable

import numpy as np
import scipy

from lagcount.arrays import Ints
from lagcount.counting.tally import Tally
from lagcount.estimates.diagnosis import Diagnosis
from lagcount.estimates.integrated_time import Cells, inflation
from lagcount.source import Source

ENOUGH_MEMORIES = 50
HEAVY_SHAPE = 0.12

_DRIFT_LEVEL, _RUNS_LEVEL = 1e-4, 1e-3
# Differences below this, in standard deviations, do not matter however long the series.
_NEGLIGIBLE_SHIFT = 0.05
_OUTLIER_FACTOR = 3
_SENTINEL = re.compile(r"-?9{2,}(\.9+)?|-?(1|9\.9+|9\.96921)e\+[23]\d|-3276[78]|32767|65535")
_NOTICEABLE_NATS = 0.1


def cautions(tally: Tally, diagnosis: Diagnosis, source: Source) -> list[dict[str, str]]:
    found = {check.__name__: check(tally, diagnosis, source) for check in _CHECKS}
    return [{"code": code, "message": message} for code, message in found.items() if message]


def sentinel(tally: Tally, diagnosis: Diagnosis, source: Source) -> str | None:
    sketch, ends = tally.sketch, (tally.survey.low, tally.survey.high)
    for side, value in enumerate(ends):
        neighbour, other_end = sketch.next_to_ends[side] / 2, ends[1 - side] / 2
        distance, others = abs(value / 2 - neighbour), abs(neighbour - other_end)
        is_repeated = sketch.end_shares[side] * tally.survey.valid.sum() > 2.5
        looks_like_a_code = _SENTINEL.fullmatch(f"{value:.6g}") and distance > others / 5
        if others and (looks_like_a_code or (is_repeated and distance / 3 > others)):
            return (
                f"The value {value:.7g} stands far from all the others, and makes up "
                f"{100 * sketch.end_shares[side]:.2g}% of the series. If it marks a gap, give "
                f"--missing {value:.7g}."
            )
    return None


def outliers(tally: Tally, diagnosis: Diagnosis, source: Source) -> str | None:
    sketch = tally.sketch
    counts, edges = sketch.size_counts.sum(axis=0), sketch.size_edges[1:]
    total, classes = counts.sum(), np.flatnonzero(counts)
    beyond = total - counts.cumsum()[classes[:-1]]
    is_gap = edges[classes[1:]] > _OUTLIER_FACTOR * edges[classes[:-1]]
    stand_apart = (is_gap & (beyond <= max(total / 100, 1))).any()
    # A slow start leaves no gap, but no other part of the series comes near it.
    reaches = sketch.section_reaches
    typical = edges[np.searchsorted(counts.cumsum(), 0.9 * total)]
    is_alone = reaches[-1] > _OUTLIER_FACTOR * max(reaches[-2], typical)
    if total < 20 or not (stand_apart or is_alone):
        return None
    run, index = sketch.farthest
    survey = tally.survey
    value = survey.high if sketch.cell_highs.max() > -sketch.cell_lows.min() else survey.low
    return (
        f"The value {value:.6g} at {source.place(run, index)} is far beyond the rest, and weighs "
        "heavily on every result. If it belongs to a burn-in, drop that with --skip; if it is an "
        "error, mark it with --missing."
    )


def runs_disagree(tally: Tally, diagnosis: Diagnosis, source: Source) -> str | None:
    differs = _what_differs(tally, tally.sketch.cell_runs, _RUNS_LEVEL)
    return differs and (
        f"The runs differ in {differs} by more than their scatter allows, which shows as a "
        "correlation that never decays. Drop a burn-in with --skip, or analyse the runs apart."
    )


def nonstationary(tally: Tally, diagnosis: Diagnosis, source: Source) -> str | None:
    runs = tally.sketch.cell_runs
    quarters = 4 * Cells.of_values(tally.sketch).index_in_run // np.bincount(runs)[runs]
    differs = _what_differs(tally, quarters, _DRIFT_LEVEL, within=runs)
    return differs and (
        f"The {differs} changes along the series, so it has no one autocorrelation. Drop a "
        "burn-in with --skip, or remove a trend with --transform detrend or difference."
    )


def too_short(tally: Tally, diagnosis: Diagnosis, source: Source) -> str | None:
    memory, values = max(diagnosis.memory, 1), tally.survey.valid.sum()
    if values >= ENOUGH_MEMORIES * memory:
        return None
    return (
        f"The series spans only about {values / memory:.2g} correlation times, so τ_int and the "
        f"error bars may be far too small. Collect {ENOUGH_MEMORIES} or more, which is at least "
        f"{float(f'{ENOUGH_MEMORIES * memory:.2g}'):,.0f} values; a series that wanders without "
        "bound needs --transform difference."
    )


def heavy_tail(tally: Tally, diagnosis: Diagnosis, source: Source) -> str | None:
    tail = diagnosis.tail
    if not tail or tail.shape < max(HEAVY_SHAPE, tail.shape_stderr) or tail.least_shape < 0.05:
        return None
    return (
        f"The tails fall as a power, about |x|^−{1 + 1 / tail.shape:.1f} (Pareto shape "
        f"{tail.shape:.2f} ± {tail.shape_stderr:.2f}), so values that were never seen may carry "
        "much of the autocovariance. Quote the intervals, not the estimates, and check whether "
        "R_L has levelled off."
    )


def sparse_counts(tally: Tally, diagnosis: Diagnosis, source: Source) -> str | None:
    chance = diagnosis.information["shuffled_information"][:2].max()
    if chance < _NOTICEABLE_NATS:
        return None
    return (
        f"With {tally.tensor.edges.size - 1} bins the counts are sparse: shuffled values would "
        f"show {chance:.2g} nats of memory. Read the corrected entropy, or use fewer --bins."
    )


def _what_differs(
    tally: Tally, groups: Ints, level: float, within: Ints | None = None
) -> str | None:
    """Analysis of variance, with the effective numbers of values in place of the numbers."""
    deviation = np.sqrt(tally.sketch.variance)
    for name, cells in (
        ("mean", Cells.of_values(tally.sketch)),
        ("spread", Cells.of_sizes(tally.sketch)),
    ):
        cells = cells if within is None else cells.centred(within)
        counts, sums = np.bincount(groups, cells.counts), np.bincount(groups, cells.sums)
        counts, sums = counts[counts > 0], sums[counts > 0]
        if counts.size < 2 or np.ptp(sums / counts) < _NEGLIGIBLE_SHIFT * deviation:
            continue
        residual = cells.centred(groups)
        factor = max(inflation(residual), 1)
        freedom = min((counts.sum() - counts.size) / factor, residual.runs.size)
        scatter = factor * max(residual.squares.sum(), 0) / max(counts.sum() - counts.size, 1)
        with np.errstate(divide="ignore"):
            ratio = np.sum(sums**2 / counts) / (counts.size - 1) / scatter
        if freedom >= 1 and scipy.special.fdtrc(counts.size - 1, freedom, ratio) < level:
            return name
    return None


_CHECKS: list[Callable[[Tally, Diagnosis, Source], str | None]] = [
    sentinel, outliers, runs_disagree, nonstationary, too_short, heavy_tail, sparse_counts,
]  # fmt: skip
