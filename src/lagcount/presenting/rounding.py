"""Numbers rounded to their errors, and written out in full wherever that is readable."""

import math
from decimal import Decimal

# Outside these powers of ten, a number is written with an exponent.
_SMALLEST_POWER, _LARGEST_POWER = -5, 6
_MOST_DIGITS = 17
# Two standard errors hold only 84% of the time where it takes this many to hold 95%.
_MOST_ERRORS = 2.8


def to_error(value: float | None, error: float | None) -> str:
    """The value down to the second digit of its error.

    >>> to_error(2169.3, 137.0), to_error(-0.0004, 0.12), to_error(3.14159e-12, 2e-14)
    ('2170', '0.00', '3.142e-12')
    """
    if value is None or not math.isfinite(value):
        return "n/a" if value is None or math.isnan(value) else f"{value}"
    if not error or not math.isfinite(error):
        return significant(value, 4)
    return _to_place(value, last_place(value, error))


def with_error(value: float | None, error: float | None) -> str:
    """A value with its error.

    >>> with_error(2169.3, 137.0), with_error(1.5, 0.0996), with_error(2.0, None)
    ('2170 ± 140', '1.50 ± 0.10', '2.000')
    """
    is_known = value is not None and error is not None and math.isfinite(error)
    return to_error(value, error) + (f" ± {significant(error, 2)}" if is_known else "")


def quotable_error(value: float, stderr: float, lower: float | None, upper: float | None) -> float:
    """The standard error, unless the 95% interval reaches far past two. Then half of its reach.

    >>> quotable_error(5, 1, 2.8, 7.4), quotable_error(5, 1, 2, 9)
    (1, 2.0)
    """
    if lower is None or upper is None:
        return stderr
    reach = max(value - lower, upper - value)
    return reach / 2 if reach > _MOST_ERRORS * stderr else stderr


def significant(value: float | None, digits: int) -> str:
    if value is None or not math.isfinite(value):
        return to_error(value, None)
    return _to_place(value, _power(value, digits) - digits + 1) if value else "0"


def last_place(value: float, error: float) -> int:
    """The power of ten of the last digit worth printing."""
    return max(_power(error, 2) - 1, _power(value or error, 2) - _MOST_DIGITS + 1)


def _power(value: float, digits: int) -> int:
    """That of the first digit, once the value is rounded."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def _to_place(value: float, place: int) -> str:
    rounded = Decimal(float(value)).quantize(Decimal(1).scaleb(place)) + Decimal(0).scaleb(place)
    power = rounded.adjusted()
    is_plain = power >= _SMALLEST_POWER and (power <= _LARGEST_POWER or place <= 0)
    return f"{rounded:f}" if is_plain else f"{rounded:e}" if rounded else "0"
