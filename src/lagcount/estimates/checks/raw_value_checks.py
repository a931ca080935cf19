"""Are the values what they seem? Codes for gaps, and angles. `--resample` would hide both."""

import re
from collections.abc import Sequence

import numpy as np

from lagcount.counting.bin_grid import is_constant
from lagcount.counting.coarse_series import CoarseSeries, coarse_grain
from lagcount.counting.descriptives import Descriptives, describe
from lagcount.counting.runs import Run

# Nines, the largest 16-bit integers, and the fill values of Fortran programs and of NetCDF.
_GAP_CODE = re.compile(r"-?9{2,}(\.9+)?|-?(1|9\.9+|9\.96921)e\+[23]\d|-3276[78]|32767|65535")
# How far an end must stand from the other values, over their range. The top of a scale such as 99
# adjoins them. A value that only recurs may be a rare state, so it must stand much farther.
_CODE_DISTANCE, _REPEAT_DISTANCE, _FEWEST_REPEATS = 1 / 5, 3, 3


def check_unaveraged(runs: Sequence[Run], are_angles: bool) -> dict[str, str]:
    """The warnings, by code, about the rows that `--resample` averaged."""
    descriptives = describe(runs)
    if is_constant(descriptives.low, descriptives.high):
        return {}
    return check_raw(descriptives, coarse_grain(runs, descriptives), are_angles)


def check_raw(descriptives: Descriptives, coarse: CoarseSeries, are_angles: bool) -> dict[str, str]:
    messages = {
        "sentinel": gap_code(descriptives, coarse),
        "wrapped": None if are_angles else undeclared_angles(descriptives, coarse),
    }
    return {code: message for code, message in messages.items() if message}


def gap_code(descriptives: Descriptives, coarse: CoarseSeries) -> str | None:
    ends = descriptives.low, descriptives.high
    for side, value in enumerate(ends):
        # Halved, so that no difference overflows.
        neighbour, other_end = coarse.next_to_ends[side] / 2, ends[1 - side] / 2
        distance, range_of_others = abs(value / 2 - neighbour), abs(neighbour - other_end)
        if _GAP_CODE.fullmatch(f"{value:.6g}"):
            least_distance = _CODE_DISTANCE
        elif round(coarse.end_shares[side] * descriptives.valid.sum()) >= _FEWEST_REPEATS:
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


def undeclared_angles(descriptives: Descriptives, coarse: CoarseSeries) -> str | None:
    # Counts from 0 to 6 are no radians.
    is_whole = descriptives.low.is_integer() and descriptives.high.is_integer()
    for turn in (360,) if is_whole else (360, 2 * np.pi):
        ends = np.array([descriptives.low, descriptives.high]) / turn
        # From −½ to ½ of a turn, or from 0 to 1, but for rounding.
        is_within_a_turn = min(abs(ends).max(), abs(ends - 0.5).max()) < 0.501
        if is_within_a_turn and wraps_around(descriptives, coarse, turn):
            return (
                "The values look like angles that wrap around, and each leap across the seam "
                f"spoils the mean and ρ. Give --wrap {turn:.12g}."
            )
    return None


def wraps_around(descriptives: Descriptives, coarse: CoarseSeries, turn: float) -> bool:
    """Whether the values fill one turn, and leap from one end of it to the other."""
    span = descriptives.high / turn - descriptives.low / turn
    if span <= 0.9:
        return False
    turns = coarse.consecutive / descriptives.scale / turn
    # Other values may span a turn by chance, but they thin out towards its ends. Even angles would
    # put a tenth of themselves there.
    offsets = turns[~np.isnan(turns)] - np.nanmin(turns, initial=np.inf)
    at_ends = np.sum(offsets < 0.05), np.sum(offsets > 0.95)
    is_crowded = sum(at_ends) > max(0.03 * offsets.size, 6) and min(at_ends) > sum(at_ends) / 10
    steps = np.diff(turns)
    steps = steps[~np.isnan(steps)]
    leaps = np.sum(np.abs(steps) > 0.8)
    # With steps this short, one of 0.8 turns is eight standard deviations.
    is_slow = steps.size > 0 and np.std(steps - np.rint(steps)) < 0.1
    # A long series may cross the seam outside its excerpt.
    has_crossed = leaps > 0 or (coarse.excerpt.size > 0 and span > 0.99)
    return bool((is_crowded and leaps >= 3) or (is_slow and has_crossed))
