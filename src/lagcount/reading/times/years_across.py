"""Tables with a column for each year, as the World Bank writes them."""

import re
from collections.abc import Sequence

import numpy as np

_YEAR = re.compile(r"(?:[XYF]|YR)?(1[5-9]\d\d|2[0-2]\d\d)(?: \[YR\1\])?")
_FEWEST_YEARS = 5


def year_in(name: str | None) -> int | None:
    found = _YEAR.fullmatch(name or "")
    return int(found[1]) if found else None


def step_of_years(names: Sequence[str | None]) -> int:
    """The years from one name to the next, if each is a year and they are even. Else 0."""
    years = list(filter(None, map(year_in, names)))
    steps = set(np.diff(years).tolist())
    return steps.pop() if len(names) == len(years) >= _FEWEST_YEARS and len(steps) == 1 else 0
