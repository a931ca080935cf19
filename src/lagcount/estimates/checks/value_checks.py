"""Are the values what they seem? Codes for gaps, outliers, angles, heavy tails and sparse bins."""

import re

import numpy as np

from lagcount.arrays import Floats
from lagcount.estimates.diagnostics import Diagnostics

# Nines, the largest 16-bit integers, and the fill values of Fortran programs and of NetCDF.
_GAP_CODE = re.compile(r"-?9{2,}(\.9+)?|-?(1|9\.9+|9\.96921)e\+[23]\d|-3276[78]|32767|65535")
# How far an end must stand from the other values, over their range. The top of a scale such as 99
# adjoins them. A value that only recurs may be a rare state, so it must stand much farther.
_CODE_DISTANCE, _REPEAT_DISTANCE, _FEWEST_REPEATS = 1 / 5, 3, 3
# Even the largest of Student's t₃ values is this many times the next in only one series in 27.
_OUTLIER_FACTOR = 3
# More than this share is a second population. Under this many values, wide gaps come by chance.
_OUTLIER_SHARE, _FEWEST_VALUES = 0.01, 20
# A tenth of a nat is what a correlation of 0.43 shows, so it would pass for real memory.
_NOTICEABLE_NATS = 0.1


def sentinel(series: Diagnostics) -> str | None:
    coarse, ends = series.coarse, (series.descriptives.low, series.descriptives.high)
    for side, value in enumerate(ends):
        # Halved, so that no difference overflows.
        neighbour, other_end = coarse.next_to_ends[side] / 2, ends[1 - side] / 2
        distance, range_of_others = abs(value / 2 - neighbour), abs(neighbour - other_end)
        if _GAP_CODE.fullmatch(f"{value:.6g}"):
            least_distance = _CODE_DISTANCE
        elif round(coarse.end_shares[side] * series.size) >= _FEWEST_REPEATS:
            least_distance = _REPEAT_DISTANCE
        else:
            continue
        if range_of_others and float(distance) / float(range_of_others) > least_distance:
            return (
                f"The value {value:.7g} stands far from all the others, and makes up "
                f"{100 * coarse.end_shares[side]:.2g}% of the series. If it marks a gap, give "
                f"--missing {value:.7g}."
            )
    return None


def outliers(series: Diagnostics) -> str | None:
    coarse, descriptives = series.coarse, series.descriptives
    counts, sizes = coarse.size_counts.sum(axis=0), coarse.size_edges[1:]
    filled = np.flatnonzero(counts)
    beyond = series.size - counts.cumsum()[filled[:-1]]
    is_gap = sizes[filled[1:]] > _OUTLIER_FACTOR * sizes[filled[:-1]]
    # Rare events among zeros stand far from them, and are what the series is about.
    if coarse.end_shares.max() > 0.5:
        is_gap[:1] = False
    stand_apart = (is_gap & (beyond <= max(_OUTLIER_SHARE * series.size, 1))).any()

    # A slow start leaves no gap, but no other part of the series comes near it.
    ninetieth_percentile = np.searchsorted(counts.cumsum(), 0.9 * series.size)
    second_filled = filled[:2][-1]
    typical = sizes[max(ninetieth_percentile, second_filled)]
    runner_up, largest = coarse.section_maxima[-2:]
    is_alone = largest > _OUTLIER_FACTOR * max(runner_up, typical)
    if series.size < _FEWEST_VALUES or not (stand_apart or is_alone):
        return None
    is_high = coarse.cell_highs.max() > -coarse.cell_lows.min()
    value = descriptives.high if is_high else descriptives.low
    return (
        f"The value {value:.6g} at {series.source.place(*coarse.farthest)} is far beyond the rest, "
        "and weighs heavily on every result. If it belongs to a burn-in, drop that with --skip; if "
        "it is an error, mark it with --missing."
    )


def wrapped(series: Diagnostics) -> str | None:
    if series.source.turn or series.source.transforms:
        return None
    for turn in 360, 2 * np.pi:
        if _wraps_around(series, turn):
            return (
                "The values look like angles that wrap around, and each leap across the seam "
                f"spoils the mean and ρ. Give --wrap {turn:.12g}, and --transform cos or sin too "
                "if the angle goes all the way round."
            )
    return None


def _wraps_around(series: Diagnostics, turn: float) -> bool:
    """Whether the values fill one turn, and leap from one end of it to the other."""
    descriptives, coarse = series.descriptives, series.coarse
    ends = np.array([descriptives.low, descriptives.high]) / turn
    # From −½ to ½ of a turn, or from 0 to 1, but for rounding.
    is_within_a_turn = min(abs(ends).max(), abs(ends - 0.5).max()) < 0.501
    if not (is_within_a_turn and np.ptp(ends) > 0.9):
        return False
    samples = np.where(coarse.cell_counts > 0, coarse.cell_sums, np.nan)
    turns = (coarse.excerpt if coarse.excerpt.size else samples) / descriptives.scale / turn
    # Other values may span a turn by chance, but they thin out towards its ends. Even angles would
    # put a tenth of themselves there.
    offsets = turns[~np.isnan(turns)] - np.nanmin(turns, initial=np.inf)
    is_crowded = np.sum((offsets < 0.05) | (offsets > 0.95)) > max(0.03 * offsets.size, 6)
    steps = np.diff(turns)
    steps = steps[~np.isnan(steps)]
    leaps = np.sum(np.abs(steps) > 0.8)
    # With steps this short, one of 0.8 turns is eight standard deviations.
    is_slow = steps.size > 0 and np.std(steps - np.rint(steps)) < 0.1
    # A long series may cross the seam outside its excerpt.
    has_crossed = leaps > 0 or (coarse.excerpt.size > 0 and np.ptp(ends) > 0.99)
    return bool((is_crowded and leaps >= 3) or (is_slow and has_crossed))


def heavy_tail(series: Diagnostics) -> str | None:
    tail = series.tail
    if not (tail and tail.is_heavy):
        return None
    return (
        f"The tails fall as a power, about |x|^−{1 + 1 / tail.shape:.1f} (Pareto shape "
        f"{tail.shape:.2f} ± {tail.shape_stderr:.2f}), so values that were never seen may carry "
        "much of the autocovariance. Quote the intervals, not the estimates, and check whether "
        "R_L has levelled off."
    )


def sparse_counts(shuffled_information: Floats, bins: int) -> str | None:
    by_chance = shuffled_information[:2].max()
    if by_chance < _NOTICEABLE_NATS:
        return None
    return (
        f"With {bins} bins the counts are sparse: shuffled values would show {by_chance:.2g} nats "
        "of memory. Read the corrected entropy, or use fewer --bins."
    )
