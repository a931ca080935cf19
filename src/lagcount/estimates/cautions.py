"""Warnings about a series. Each has a stable code, says what was seen, and gives a next step."""

import re
from collections.abc import Callable

import numpy as np

from lagcount.arrays import Floats
from lagcount.estimates.behaviour import Behaviour
from lagcount.estimates.homogeneity import NEGLIGIBLE_SHIFT, quarters_differ, runs_differ
from lagcount.source import Source

# With fewer correlation times, the intervals of R and ρ cover under 90%.
ENOUGH_MEMORIES = 50

_DRIFT_LEVEL, _RUNS_LEVEL = 1e-4, 1e-3
_OUTLIER_FACTOR = 3
_SENTINEL = re.compile(r"-?9{2,}(\.9+)?|-?(1|9\.9+|9\.96921)e\+[23]\d|-3276[78]|32767|65535")
_NOTICEABLE_NATS = 0.1


def cautions(seen: Behaviour, source: Source) -> list[dict[str, str]]:
    found = source.warnings | {check.__name__: check(seen, source) for check in _CHECKS}
    return [{"code": code, "message": message} for code, message in found.items() if message]


def sentinel(seen: Behaviour, source: Source) -> str | None:
    sketch, ends = seen.sketch, (seen.survey.low, seen.survey.high)
    for side, value in enumerate(ends):
        neighbour, other_end = sketch.next_to_ends[side] / 2, ends[1 - side] / 2
        distance, others = abs(value / 2 - neighbour), abs(neighbour - other_end)
        is_repeated = sketch.end_shares[side] * seen.survey.valid.sum() > 2.5
        looks_like_a_code = _SENTINEL.fullmatch(f"{value:.6g}") and distance > others / 5
        if others and (looks_like_a_code or (is_repeated and distance / 3 > others)):
            return (
                f"The value {value:.7g} stands far from all the others, and makes up "
                f"{100 * sketch.end_shares[side]:.2g}% of the series. If it marks a gap, give "
                f"--missing {value:.7g}."
            )
    return None


def outliers(seen: Behaviour, source: Source) -> str | None:
    sketch = seen.sketch
    counts, edges = sketch.size_counts.sum(axis=0), sketch.size_edges[1:]
    total, classes = counts.sum(), np.flatnonzero(counts)
    beyond = total - counts.cumsum()[classes[:-1]]
    is_gap = edges[classes[1:]] > _OUTLIER_FACTOR * edges[classes[:-1]]
    # Rare events among zeros stand far from them, and are what the series is about.
    if sketch.end_shares.max() > 0.5:
        is_gap[:1] = False
    stand_apart = (is_gap & (beyond <= max(total / 100, 1))).any()
    # A slow start leaves no gap, but no other part of the series comes near it.
    reaches = sketch.section_reaches
    typical = edges[max(np.searchsorted(counts.cumsum(), 0.9 * total), classes[:2][-1])]
    is_alone = reaches[-1] > _OUTLIER_FACTOR * max(reaches[-2], typical)
    if total < 20 or not (stand_apart or is_alone):
        return None
    run, index = sketch.farthest
    survey = seen.survey
    value = survey.high if sketch.cell_highs.max() > -sketch.cell_lows.min() else survey.low
    return (
        f"The value {value:.6g} at {source.place(run, index)} is far beyond the rest, and weighs "
        "heavily on every result. If it belongs to a burn-in, drop that with --skip; if it is an "
        "error, mark it with --missing."
    )


def wrapped(seen: Behaviour, source: Source) -> str | None:
    """Values that fill one turn, and leap from one end of it to the other."""
    survey, sketch = seen.survey, seen.sketch
    for turn in () if source.turn or source.transforms else (360, 2 * np.pi):
        ends = np.array([survey.low, survey.high]) / turn
        fits = ends[1] - ends[0] > 0.9 and min(abs(ends).max(), abs(ends - 0.5).max()) < 0.501
        if not fits:
            continue
        samples = np.where(sketch.cell_counts > 0, sketch.cell_sums, np.nan)
        turns = (sketch.excerpt if sketch.excerpt.size else samples) / survey.scale / turn
        # Other values may span a turn by chance, but they thin out towards its ends.
        offsets = turns[~np.isnan(turns)] - np.nanmin(turns, initial=np.inf)
        is_crowded = np.sum((offsets < 0.05) | (offsets > 0.95)) > max(0.03 * offsets.size, 6)
        steps = np.diff(turns)
        steps = steps[~np.isnan(steps)]
        leaps = np.sum(np.abs(steps) > 0.8)
        is_slow = steps.size > 0 and np.std(steps - np.rint(steps)) < 0.1
        # A long series may cross the seam outside its excerpt.
        has_crossed = leaps > 0 or (sketch.excerpt.size > 0 and np.ptp(ends) > 0.99)
        if (is_crowded and leaps >= 3) or (is_slow and has_crossed):
            return (
                "The values look like angles that wrap around, and each leap across the seam "
                f"spoils the mean and ρ. Give --wrap {turn:.12g}, and --transform cos or sin too "
                "if the angle goes all the way round."
            )
    return None


def burn_in(seen: Behaviour, source: Source) -> str | None:
    shift = seen.shift
    if not (shift and shift.cut):
        return None
    cut = suggested_cut(seen, source)
    bias = float(f"{shift.bias / seen.survey.scale:.2g}")
    start = "The runs start" if seen.survey.lengths.size > 1 else "The series starts"
    advice = "" if source.burn_in else "--skip auto, or "
    return (
        f"{start} away from the later level, and the first {source.span(cut)} are a burn-in. It "
        f"can move the mean by about {bias:g}, and lengthens τ_int. Drop it with {advice}"
        f"--skip {cut}."
    )


def suggested_cut(seen: Behaviour, source: Source) -> int:
    """What `--skip` should be, in all. 0 if no burn-in is left."""
    if not (seen.shift and seen.shift.cut):
        return 0
    return source.skipped + seen.survey.gaps_before + seen.shift.cut


def periodic(seen: Behaviour, source: Source) -> str | None:
    if not (period := seen.period):
        return None
    start, flag = f"every {source.span(period.samples)}", f"--deseason {period.samples:.12g}"
    if period.is_fixed:
        return (
            f"A cycle repeats {start}, and holds {period.share:.0%} of the variance. τ_int and the "
            f"error of the mean allow for it, but ρ shows it at every lag. Remove it with {flag}."
        )
    return (
        f"A cycle repeats {start}, and slowly changes its shape or phase. τ_int and "
        f"the error of the mean allow for it; the intervals of ρ may be too narrow. {flag} removes "
        "its average shape, and leaves the changes."
    )


def runs_disagree(seen: Behaviour, source: Source) -> str | None:
    if runs_differ(seen.cycles.rest, _RUNS_LEVEL):
        differs = "mean"
    elif runs_differ(seen.sizes, _RUNS_LEVEL):
        differs = "spread"
    else:
        return None
    return (
        f"The runs differ in {differs} by more than their scatter allows, which shows as a "
        "correlation that never decays. Drop a burn-in with --skip, or analyse the runs apart."
    )


def nonstationary(seen: Behaviour, source: Source) -> str | None:
    shift, is_long = seen.shift, seen.memory.exponent is not None
    if shift and shift.is_start:
        return None
    drifts = shift and shift.spread > NEGLIGIBLE_SHIFT / 2 * np.sqrt(seen.sketch.variance)
    if drifts or (not is_long and quarters_differ(seen.cycles.rest, _DRIFT_LEVEL)):
        differs = "mean"
    elif not is_long and quarters_differ(seen.sizes, _DRIFT_LEVEL):
        differs = "spread"
    else:
        return None
    return (
        f"The {differs} changes along the series, so it has no one autocorrelation. Drop a "
        "burn-in with --skip, or remove a trend with --transform detrend or difference."
    )


def long_memory(seen: Behaviour, source: Source) -> str | None:
    exponent = seen.memory.exponent
    if exponent is None or seen.shift:
        return None
    return (
        f"The memory has no end in sight: the spectrum keeps rising at the slowest frequencies, "
        f"as with a Hurst exponent of {0.5 + exponent:.2f}. τ_int is only a lower bound, and the "
        "interval of the mean is widened to match. Slow jumps in level look the same, so look at "
        "the series; more data will help less than usual."
    )


def too_short(seen: Behaviour, source: Source) -> str | None:
    memory, values = max(seen.memory.inflation, 1), seen.survey.valid.sum()
    blind_from, runs = seen.memory.blind_from, seen.survey.lengths.size
    longest = seen.survey.lengths.max()
    if runs > 10 * longest and longest < 10:
        return (
            f"The series is {runs:,} runs of at most {longest} values. If those are the rows of a "
            "table, choose the values with --column."
        )
    has_gaps = blind_from and blind_from < seen.survey.extents.max()
    if blind_from and (has_gaps or runs > 1):
        parts = "stretches between gaps" if has_gaps else "runs"
        return (
            f"The memory is longer than the {parts}: there are no pairs at lags from "
            f"{source.span(blind_from)}. The error of the mean holds, but τ_int is extrapolated, "
            f"so trust only its lower limit. Record longer {parts}."
        )
    if values >= ENOUGH_MEMORIES * memory:
        return None
    first = (
        "Drop the burn-in, and if this remains, collect"
        if suggested_cut(seen, source)
        else "Collect"
    )
    return (
        f"The series spans only about {values / memory:.2g} correlation times, so τ_int and the "
        f"error bars may be far too small. {first} {ENOUGH_MEMORIES} or more, which is at least "
        f"{float(f'{ENOUGH_MEMORIES * memory:.2g}'):,.0f} values; a series that wanders without "
        "bound needs --transform difference."
    )


def heavy_tail(seen: Behaviour, source: Source) -> str | None:
    tail = seen.tail
    if not (tail and tail.is_heavy):
        return None
    return (
        f"The tails fall as a power, about |x|^−{1 + 1 / tail.shape:.1f} (Pareto shape "
        f"{tail.shape:.2f} ± {tail.shape_stderr:.2f}), so values that were never seen may carry "
        "much of the autocovariance. Quote the intervals, not the estimates, and check whether "
        "R_L has levelled off."
    )


def sparse_counts(shuffled_information: Floats, bins: int) -> list[dict[str, str]]:
    """The one warning that is about the tensor, and not about the series."""
    if (chance := shuffled_information[:2].max()) < _NOTICEABLE_NATS:
        return []
    message = (
        f"With {bins} bins the counts are sparse: shuffled values would show {chance:.2g} nats of "
        "memory. Read the corrected entropy, or use fewer --bins."
    )
    return [{"code": "sparse_counts", "message": message}]


_CHECKS: list[Callable[[Behaviour, Source], str | None]] = [
    sentinel, outliers, wrapped, burn_in, periodic, runs_disagree, nonstationary, long_memory,
    too_short, heavy_tail,
]  # fmt: skip
