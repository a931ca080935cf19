"""Find the table among the first lines of a file: its separator, its columns and its first row."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from lagcount.errors import InputError
from lagcount.reading.cells import DATA_KINDS, Kind, kind_of, resembles_number
from lagcount.reading.options import ReadOptions
from lagcount.reading.text.lines import (
    WHITESPACE,
    Line,
    comment_text,
    is_blank,
    split,
    without_remark,
)

_NAMED_SEPARATORS = {"tab": "\t", r"\t": "\t", "space": WHITESPACE}
_LONGEST_SETTINGS_BLOCK = 10
_BROKEN_NUMBER = re.compile(r"#[A-Z/0]+[!?]|\*{3,}|\S+ -?\d+[.,]\d+|\W?\d+[.,]\d+\W?")


@dataclass(frozen=True)
class Row:
    number: int
    text: str
    cells: list[str]
    kinds: list[Kind]

    def kind(self, index: int) -> Kind:
        return self.kinds[index] if index < len(self.kinds) else Kind.GAP


@dataclass(frozen=True)
class Layout:
    separator: str
    width: int
    """The usual number of cells in a row."""
    anchors: tuple[int, ...]
    """The cells that hold a number or a time in the usual row."""
    rows: list[Row]
    """The lines from the first row on, less comments and blank lines."""
    above: list[Line]


def find_layout(lines: Sequence[Line], options: ReadOptions) -> Layout:
    body = [line for line in lines if not is_blank(line[1]) and comment_text(line[1]) is None]
    if not body:
        raise InputError("the file holds no data. Check the path.")
    gaps = frozenset(options.missing)
    declared = re.fullmatch(r'"?sep=(.)"?\s*', body[0][1])
    given = options.separator or (declared and declared[1])
    separators = [_checked(given)] if given else ["\t", ";", "|", ",", WHITESPACE]

    found: dict[str, tuple[float, Layout]] = {}
    for separator in separators:
        if given or separator == WHITESPACE or any(separator in text for _, text in body):
            rows = [_row(line, separator, gaps) for line in body]
            score, layout = _best_layout(rows, separator, lines, options)
            if layout and (given or separator == WHITESPACE or layout.width > 1):
                found[separator] = score, layout
    if not found:
        raise InputError(
            f"no table of numbers was found. Line {body[-1][0]} reads '{body[-1][1][:60]}'. "
            "Check the file, or give --separator."
        )
    # Whitespace also splits what tabs or commas do, so a mark wins unless it explains far less.
    best = max(score for score, _ in found.values())
    layout = next(layout for score, layout in found.values() if score >= best / 2)
    if WHITESPACE in found and not given:
        spaced = found[WHITESPACE][1]
        if layout.separator == "," and _comma_is_decimal(layout, spaced, options):
            return spaced
        if layout.separator == "\t" and _tabs_only_align(layout, spaced):
            return spaced
    return layout


def _checked(separator: str) -> str:
    separator = _NAMED_SEPARATORS.get(separator, separator)
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"--separator must be one character, tab or space, not '{separator}'.")
    return separator


def _row(line: Line, separator: str, gaps: frozenset[str]) -> Row:
    cells = split(without_remark(line[1]), separator)
    kinds = [kind_of(cell) for cell in cells]
    kinds = [
        Kind.GAP if k is Kind.WORD and c in gaps else k for c, k in zip(cells, kinds, strict=True)
    ]
    return Row(*line, cells, kinds)


def _best_layout(
    rows: list[Row], separator: str, lines: Sequence[Line], options: ReadOptions
) -> tuple[float, Layout | None]:
    """The commonest shape of row is the table's. Rows that are mostly words count for less."""
    shapes: Counter[tuple[int, tuple[int, ...]]] = Counter()
    for row in rows:
        anchors = tuple(index for index, kind in enumerate(row.kinds) if kind in DATA_KINDS)
        if anchors:
            purity = len(anchors) / (len(anchors) + row.kinds.count(Kind.WORD))
            shapes[len(row.cells), anchors] += purity**2  # type: ignore[assignment]
    if not shapes:
        return 0, None
    width, anchors = max(reversed(shapes), key=shapes.__getitem__)
    is_row = [_is_row(row, separator, width, anchors) for row in rows]
    first = _first_row(rows, is_row, anchors, trust_first=options.first_line is not None)
    if first > 1 and _is_faulty_row(rows[first - 2], rows[first - 1], rows[first], anchors):
        first -= 1
    above = [line for line in lines if line[0] < rows[first].number]
    characters = sum(
        len(cell) + 1
        for row, counts in zip(rows, is_row, strict=True)
        for cell, kind in zip(row.cells, row.kinds, strict=True)
        if counts and kind in DATA_KINDS
    )
    return characters, Layout(separator, width, anchors, rows[first:], above)


def _is_row(row: Row, separator: str, width: int, anchors: tuple[int, ...]) -> bool:
    """Whether a line is a row of data, sound or not. A faulty first row is no header."""
    kinds = [row.kind(index) for index in anchors]
    if separator == WHITESPACE and len(row.cells) != width:
        return width > 1 and len(row.cells) > 1 and Kind.WORD not in row.kinds
    if Kind.WORD in kinds:
        leading = row.cells[anchors[0]] if anchors[0] < len(row.cells) else ""
        return kinds[0] in DATA_KINDS or bool(re.fullmatch(r"[-+<>]?\d*\.\d[\d.]*\S?", leading))
    if any(kind in DATA_KINDS for kind in kinds):
        # pandas heads unnamed columns with their numbers, and its index with nothing.
        return row.cells != ["", *map(str, range(len(row.cells) - 1))]
    return (
        any(row.cells) and Kind.WORD not in row.kinds and not re.fullmatch(r"[-\W]{3,}", row.text)
    )


def _first_row(
    rows: list[Row], is_row: list[bool], anchors: tuple[int, ...], trust_first: bool
) -> int:
    """The first row, unless it is in a short block of settings that a header follows."""
    first = is_row.index(True) if True in is_row else 0
    while not trust_first and False in is_row[first:]:
        end = is_row.index(False, first)
        following = is_row.index(True, end) if True in is_row[end:] else None
        if following is None or end - first > min(_LONGEST_SETTINGS_BLOCK, sum(is_row[end:])):
            break
        between, block = rows[end:following], rows[first:end]
        if {row.text for row in between} <= {row.text for row in rows[:first]}:
            break
        has_header = len(anchors) > 1 and any(_names_all(row, anchors) for row in between)
        stands_apart = rows[following].number - block[-1].number > 2
        looks_different = all(row.kinds != rows[following].kinds for row in block)
        has_prose = len(between) > 2 and not any(resembles_number(row.text) for row in between)
        if not (
            (has_header and (stands_apart or looks_different)) or (has_prose and end - first == 1)
        ):
            break
        first = following
    return first


def _is_faulty_row(above: Row, row: Row, below: Row, anchors: tuple[int, ...]) -> bool:
    """Whether the line under a header is a first row with a bad cell, and not one of units."""
    is_alone = len(below.cells) == 1
    if row.number + 1 < below.number or not (is_alone or len(row.cells) == len(below.cells)):
        return False
    cells = [row.text.strip()] if is_alone else row.cells
    has_data = any(row.kind(index) in DATA_KINDS for index in anchors)
    has_remains = any(_BROKEN_NUMBER.fullmatch(cell) for cell in cells)
    is_headed = above.number + 1 == row.number and len(above.cells) == len(below.cells)
    return is_headed and _names_all(above, anchors) and (has_data or has_remains)


def _names_all(row: Row, anchors: tuple[int, ...]) -> bool:
    names = {row.cells[index] for index in anchors if row.kind(index) is Kind.WORD}
    return len(names) == len(anchors)


def _tabs_only_align(tabbed: Layout, spaced: Layout) -> bool:
    """Whether runs of tabs and spaces pad the columns, so that an empty cell is no gap."""
    rows = [row for row in spaced.rows if Kind.WORD not in row.kinds]
    numbers = {row.number for row in rows}
    shapes = {tuple(map(bool, row.cells)) for row in tabbed.rows if row.number in numbers}
    is_full = len({len(row.cells) for row in rows}) == 1
    lumps = any(
        kind is Kind.WORD for row in tabbed.rows if row.number in numbers for kind in row.kinds
    )
    return is_full and (lumps or len({len(shape) for shape in shapes}) > 1)


def _comma_is_decimal(by_comma: Layout, by_space: Layout, options: ReadOptions) -> bool:
    """Whether `1,5` is one number and not two. With no evidence either way, refuse."""
    rows = [row for row in by_comma.rows if any(kind in DATA_KINDS for kind in row.kinds)]
    with_commas = [cell for row in rows for cell in split(row.text, WHITESPACE) if "," in cell]
    numbers = sum(kind_of(cell) is Kind.NUMBER for cell in with_commas)
    if numbers <= 0.9 * len(with_commas):
        return False
    if options.decimal:
        return options.decimal == ","

    heading = next((text for _, text in reversed(by_comma.above) if not is_blank(text)), "")
    has_header = bool(heading) and comment_text(heading) is None
    headed_by_commas = any(
        len(split(text, ",")) == by_comma.width for _, text in by_comma.above[-3:]
    )
    leading = [int(row.cells[0]) for row in rows if re.fullmatch(r"-?\d{1,18}", row.cells[0])]
    steps = [later - earlier for earlier, later in pairwise(leading)]
    is_ordered = len(leading) == len(rows) > 2 and (min(steps) > 0 or max(steps) < 0)
    # A few whole parts may be in order by chance.
    is_indexed = is_ordered and (len(rows) > 9 or len(set(steps)) == 1 or leading[0] == 0)
    only_decimals_look_so = any(re.fullmatch(r"-0,\d+|-?\d+,0\d+", cell) for cell in with_commas)
    lumps_words = any(Kind.WORD in row.kinds for row in rows) and by_space.width > 1
    splits_cleanly = not any(Kind.WORD in row.kinds for row in by_space.rows[: len(rows)])

    as_two = headed_by_commas or (is_indexed and by_space.width == 1)
    as_one = only_decimals_look_so and not (is_indexed or (headed_by_commas and is_ordered))
    as_one |= not headed_by_commas and (has_header or (lumps_words and splits_cleanly))
    if as_one == as_two:
        raise InputError(
            f"line {rows[0].number}: the comma in '{with_commas[0]}' may be a decimal mark or may "
            "separate two columns. Give --decimal , or --separator , to say which."
        )
    return as_one
