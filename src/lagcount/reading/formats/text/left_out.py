"""Count the lines of a text table that are not used, and say why each is not."""

from collections import Counter

from lagcount.reading.formats.text.text_lines import Line
from lagcount.reading.loaded_rows import counted

COMMENTED = "that start with the mark of a comment"
BETWEEN = "of text between the rows"
BELOW = "below the last row"
ABOVE = "of numbers above the table"


class LeftOut:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._firsts: dict[str, Line] = {}

    def add(self, reason: str, first: Line, count: int = 1) -> None:
        self._counts[reason] += count
        self._firsts.setdefault(reason, first)

    @property
    def notes(self) -> list[str]:
        return [
            f"Left out {counted(self._counts[reason], 'line')} {reason}, "
            f"from line {number}: '{text.strip()[:50]}'."
            for reason, (number, text) in self._firsts.items()
        ]
