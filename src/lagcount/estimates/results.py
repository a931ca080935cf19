"""What a result is made of: estimates, warnings, and the verdict that follows from them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
from typing import Any, Literal, NamedTuple

Verdict = Literal["fit", "care", "unfit"]
Severity = Literal["note", "care", "unfit"]


@dataclass(frozen=True)
class Estimate:
    """A number with its standard error and its 95% interval.

    The interval need not be symmetric, and may reach farther than two standard errors.

    Examples
    --------
    >>> import lagcount
    >>> mean = lagcount.analyze(lagcount.simulate("ou", length=10_000)).mean
    >>> mean.lower < mean.value < mean.upper
    True
    """

    value: float | None
    """None if the data cannot tell."""
    stderr: float | None
    """One standard error, or None if it is unknown."""
    lower: float | None
    """The lower end of the interval, or None if it is unknown."""
    upper: float | None
    """The upper end of the interval, or None if it is unknown or open."""


@dataclass(frozen=True)
class ResultWarning:
    """Something that a check found, with what to do about it.

    Examples
    --------
    >>> import lagcount
    >>> x = lagcount.simulate("ou", length=10_000)
    >>> x[::50] = -999
    >>> warning = lagcount.analyze(x).warnings[0]
    >>> warning.code, warning.severity
    ('sentinel', 'unfit')
    """

    code: str
    """A name that later releases keep."""
    severity: Severity
    """`"unfit"` or `"care"` lowers the verdict to that. A `"note"` leaves it as it is."""
    message: str
    """What was seen, and the next step."""


class Graded(NamedTuple):
    """The message of a check that weighs what it found, with another severity than its usual."""

    severity: Severity
    message: str


def verdict_of(severities: Iterable[str]) -> Verdict:
    """The worst of them. Only notes leave a result fit."""
    worse_than_notes = set(severities) - {"note"}
    if not worse_than_notes:
        return "fit"
    return "care" if worse_than_notes == {"care"} else "unfit"


def summary_keys(name: str, estimate: Estimate) -> dict[str, float | None]:
    """The four keys under which a summary holds an estimate."""
    return dict(zip(_keys(name), map(finite, astuple(estimate)), strict=True))


def estimate_in(summary: Mapping[str, Any], name: str) -> Estimate:
    return Estimate(*(summary[key] for key in _keys(name)))


def finite(value: Any) -> float | None:
    """None for a value that does not exist, or is past the range of a float."""
    return float(value) if value is not None and math.isfinite(value) else None


def _keys(name: str) -> list[str]:
    return [name, f"{name}_stderr", f"{name}_lower", f"{name}_upper"]
