"""What one cell of text holds: a number, a date, a time, true or false, a gap or a word."""

import math
import re
import unicodedata
from enum import Enum
from functools import lru_cache

from lagcount.reading.times.dates import is_date, parse_clock

GAP_WORDS = (
    "", ".", "-", "--", "---", "—", "–", "?", "NA", "N/A", "n.a.", "#N/A", "<NA>", "NaN", "-NaN",
    "+NaN", "NaT", "null", "None",
)  # fmt: skip
_GAPS = {word.casefold() for word in GAP_WORDS}


class Kind(Enum):
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    FLAG = "flag"
    GAP = "gap"
    WORD = "word"


DATA_KINDS = Kind.NUMBER, Kind.DATE, Kind.CLOCK, Kind.FLAG
_FLAGS = {"true": 1.0, "false": 0.0}


class TypedCell(str):
    """A cell whose file says what it holds, so that its text is only shown and never parsed."""

    kind: Kind
    value: float
    """For a time, in microseconds."""


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    mark = re.escape(decimal)
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+"
    # Fortran drops the letter of a three-digit exponent: 1.5-120.
    exponent = r"[ed](?P<power>[+-]?\d+)|(?P<bare>[+-]\d{3})"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=\d|{mark}\d)(?P<whole>{whole})?(?P<fraction>{mark}\d*)?(?:{exponent})?",
        re.IGNORECASE | re.ASCII,
    )


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_CURRENCY = re.compile(r"^([+-]?)[$€£¥] ?| ?[$€£¥]$")


def parse_number(cell: str, decimal: str) -> float | None:
    """The number in a cell, with `decimal` as its decimal mark, or None if it holds none."""
    if isinstance(cell, TypedCell):
        return cell.value if cell.kind in (Kind.NUMBER, Kind.FLAG) else None
    if plain := _PLAIN.fullmatch(cell):
        if decimal == "." or not plain[1]:
            return float(cell)
        if len(plain[1]) != len(".000"):
            return None
    if not cell.isascii():
        cell = "".join(map(_plain_character, cell))
    match = _NUMBERS[decimal].fullmatch(cell)
    if not match:
        match = _NUMBERS[decimal].fullmatch(_CURRENCY.sub(r"\1", cell, count=1))
    if not match or (match["bare"] and not match["fraction"]):
        infinity = -math.inf if cell.startswith("-") else math.inf
        return infinity if _INFINITY.fullmatch(cell) else _FLAGS.get(cell.lower())
    whole = match["whole"] or "0"
    if not whole.isdigit():
        whole = re.sub(r"\D", "", whole)
    fraction, power = (match["fraction"] or ".")[1:], match["power"] or match["bare"] or 0
    return float(f"{match['sign']}{whole}.{fraction}e{power}")


def _plain_character(character: str) -> str:
    if character in "−–":
        return "-"
    # Only widths and spaces are folded. All of NFKC would turn 10² into 102.
    folds = unicodedata.decomposition(character).startswith(("<wide>", "<noBreak>"))
    return unicodedata.normalize("NFKC", character) if folds or character.isspace() else character


def is_gap(cell: str) -> bool:
    return cell.casefold() in _GAPS


def kind_of(cell: str) -> Kind:
    return cell.kind if isinstance(cell, TypedCell) else _kind_of_text(cell)


@lru_cache(maxsize=2**16)
def _kind_of_text(cell: str) -> Kind:
    if is_gap(cell):
        return Kind.GAP
    if cell.lower() in _FLAGS:
        return Kind.FLAG
    if parse_number(cell, ".") is not None or parse_number(cell, ",") is not None:
        return Kind.NUMBER
    if parse_clock(cell) is not None:
        return Kind.CLOCK
    return Kind.DATE if is_date(cell) else Kind.WORD


def resembles_number(cell: str) -> bool:
    """Whether a word was probably meant as a number, as `12%`, `<0.5` or `1.2.3` are."""
    return bool(re.fullmatch(r"[^\w#@]{0,3}\d[\d.,' ]*\D{0,6}", cell))
