"""Dates, times of day and durations, in microseconds."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

from lagcount.reading.read_options import DateOrder

SECOND = 1e6
HOUR = 3600 * SECOND
DAY = 24 * HOUR

ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "AKST": -9, "AKDT": -8, "HST": -10,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip

_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip
_CLOCK = (
    r"(?P<hour>\d{1,3}):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?"
    r"\s?(?:(?P<half>[ap])\.?m\.?)?"
    rf"\s?(?P<zone>{'|'.join(ZONES)})?(?P<offset>[+-]\d\d(?::?\d\d)?)?"
)
_CLOCK_ALONE = re.compile(_CLOCK, re.IGNORECASE | re.ASCII)
# As pandas, Python, Slurm and ISO 8601 write them.
_DURATIONS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?:(?P<d>-?\d{1,6})(?: days?,? \+?|[d-] ?))?"
        r"(?P<h>\d{1,7}):(?P<m>[0-5]\d):(?P<s>[0-5]\d(\.\d+)?)",
        r"(?P<d>-?\d{1,6}) days?",
        r"P(?=T?\d)(?:(?P<d>\d{1,6})D)?"
        r"(?:T(?:(?P<h>\d+)H)?(?:(?P<m>\d+)M)?(?:(?P<s>\d+(\.\d+)?)S)?)?",
    )
]
_DATE_AND_CLOCK = re.compile(rf"(?P<date>.{{6,40}}?)(?:T|,?\s+|_){_CLOCK}", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_DATE_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<year>\d{4})[-/. 年](?P<month>\d\d?|[a-z]{3,9})[-/. 月](?P<day>\d\d?)日?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?(?P<year>\d\d(\d\d)?)",
        r"(?P<day>\d\d?)(st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d\d(\d\d)?)",
        r"(?P<month>[a-z]{3,9})[-/. ]+(?P<day>\d\d?)(st|nd|rd|th)?[-/, ]+(?P<year>\d\d(\d\d)?)",
        r"(?P<year>\d{4})(-|/|-?M| (?=[a-z]))(?P<month>\d\d?|[a-z]{3,9})",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})[-/. ]+(?P<year>\d\d(\d\d)?)",
        r"(?P<year>\d{4})[- ]?Q(?P<quarter>[1-4])",
    )
]


def parse_moment(cell: str, order: DateOrder, epoch: float = 0) -> tuple[float, float] | None:
    """The wall-clock time since `epoch` and its offset from UTC, or None if the cell holds none."""
    match = _DATE_AND_CLOCK.fullmatch(cell) if ":" in cell else None
    days = _parse_day(match["date"] if match else cell, order)
    if days is None:
        return None
    clock, offset = _read_clock(match) if match else (0.0, 0.0)
    return (days * DAY - epoch) + clock, offset


def parse_clock(cell: str) -> tuple[float, float] | None:
    """The same for a time of day alone, or a duration."""
    if match := _CLOCK_ALONE.fullmatch(cell):
        return _read_clock(match)
    if match := next(filter(None, (form.fullmatch(cell) for form in _DURATIONS)), None):
        units = {"d": DAY, "h": HOUR, "m": 60 * SECOND, "s": SECOND}
        return sum(units[key] * float(part) for key, part in match.groupdict().items() if part), 0.0
    return None


def parse_time(cell: str, order: DateOrder, epoch: float = 0) -> float | None:
    """A date, a time of day or a zone, as its term in a sum that gives the time in UTC."""
    if cell in ZONES:
        return -ZONES[cell] * HOUR
    moment = parse_clock(cell) or parse_moment(cell, order, epoch)
    return moment and moment[0] - moment[1]


def first_offset(cell: str, order: DateOrder) -> float:
    """What turns the first cell's term back to its own clock, which keeps local dates."""
    if cell in ZONES:
        return ZONES[cell] * HOUR
    return (parse_clock(cell) or parse_moment(cell, order) or (0, 0))[1]


def epoch_of(cells: Iterable[str], order: DateOrder) -> float:
    """Midnight before the first date, or 0 if there is none."""
    moment = next(filter(None, (parse_moment(cell, order) for cell in cells)), (0, 0))
    return moment[0] // DAY * DAY


def is_date(cell: str) -> bool:
    return len(cell) < 80 and bool(parse_moment(cell, "dmy") or parse_moment(cell, "mdy"))


def depends_on_order(cell: str) -> bool:
    """Whether the year comes last, after two numbers that could each be the month."""
    return bool(_DATE_FORMS[2].match(_WEEKDAY.sub("", cell)))


def _read_clock(match: re.Match[str]) -> tuple[float, float]:
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    seconds = 60 * int(match["minute"]) + float((match["second"] or "0").replace(",", "."))
    offset = float(ZONES[(match["zone"] or "Z").upper()])
    if digits := (match["offset"] or "").replace(":", ""):
        offset += int(f"{digits[0]}1") * (int(digits[1:3]) + int(digits[3:] or 0) / 60)
    return hour * HOUR + round(seconds * 1e9) / 1000, offset * HOUR


@lru_cache(maxsize=4096)
def _parse_day(text: str, order: DateOrder) -> int | None:
    text = _WEEKDAY.sub("", text)
    match = next(filter(None, (form.fullmatch(text) for form in _DATE_FORMS)), None)
    if not match:
        return None
    parts = match.groupdict()
    if "first" in parts:
        names = ("day", "month") if order == "dmy" else ("month", "day")
        parts |= dict(zip(names, (parts["first"], parts["second"]), strict=True))
    month = 3 * int(parts["quarter"]) - 2 if "quarter" in parts else _month_number(parts["month"])
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 1900 if year >= 69 else 2000
    try:
        return (date(year, month, int(parts.get("day", 1))) - date(1970, 1, 1)).days
    except ValueError:
        return None


def _month_number(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(text.lower())), 0)
