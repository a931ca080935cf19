"""Tell where a new block of rows begins in a log: at a line of names right above rows of data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from lagcount.reading.formats.text.text_lines import Line, comment_text, is_blank, split
from lagcount.reading.text_cells import DATA_KINDS, Kind, kind_of

# A header has up to this many lines: names, units and formats.
HEADER_LINES = 3


@dataclass(frozen=True)
class Heading:
    line: int
    names: list[str]
    is_comment: bool


def heading_in(line: Line, separator: str) -> Heading | None:
    """A line that could name columns: it holds words, and no number or sentence."""
    comment = comment_text(line[1])
    text = line[1] if comment is None else re.sub(r"^\s*FIELDS", "", comment)
    names = split(text, separator)
    kinds = set(map(kind_of, names))
    if Kind.WORD not in kinds or kinds & set(DATA_KINDS) or not re.search(r"\w", text):
        return None
    while not names[-1]:
        names.pop()
    is_message = any(name.endswith(":") for name in names)
    return None if is_message else Heading(line[0], names, comment is not None)


def heads(heading: Heading, cells: list[str]) -> bool:
    """Whether these cells could be the first row under it."""
    filled = max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
    data = sum(kind_of(cell) in DATA_KINDS for cell in cells)
    words = sum(kind_of(cell) is Kind.WORD for cell in cells)
    return filled <= len(heading.names) <= len(cells) and data > 0 and data >= words


def first_block(lines: Sequence[Line], first_row: int, separator: str) -> Sequence[Line]:
    """The lines up to the end of the first block, if one of another header follows it."""
    names = [
        found.names
        for line in lines
        if line[0] < first_row and (found := heading_in(line, separator))
    ]
    rest = [line for line in lines if line[0] > first_row and not is_blank(line[1])]
    for line, following in pairwise(rest):
        heading = heading_in(line, separator)
        is_new = heading and len(heading.names) > 1 and heading.names not in names
        if heading and is_new and heads(heading, split(following[1], separator)):
            end = next(
                n
                for n, text in rest
                if kind_of(split(text, separator)[0]) is Kind.WORD or n == line[0]
            )
            is_long = sum(number < end for number, _ in rest) > 1
            return [earlier for earlier in lines if earlier[0] < (end if is_long else line[0])]
    return lines
