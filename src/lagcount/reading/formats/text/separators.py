"""Choose the separator of a text table, or refuse when two fit and the numbers would differ."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from lagcount.errors import InputError
from lagcount.reading.formats.text.table_layout import Layout, fit_layout
from lagcount.reading.formats.text.text_lines import (
    WHITESPACE,
    Line,
    comment_text,
    could_be_row,
    is_blank,
    split,
)
from lagcount.reading.read_options import ReadOptions
from lagcount.reading.text_cells import DATA_KINDS, Kind, kind_of

_ASSIGNMENT = re.compile(r"([A-Za-z][\w()]{0,40}) {0,20}= *[-+]?\.?\d")
_NAMED_SEPARATORS = {"tab": "\t", r"\t": "\t", "space": WHITESPACE}


def find_layout(lines: Sequence[Line], options: ReadOptions) -> Layout:
    """Lines with the mark of a comment are rows too, if the first column is text and they fit."""
    filled = [line for line in lines if not is_blank(line[1])]
    body = [line for line in filled if comment_text(line[1]) is None]
    marked = [line for line in filled if comment_text(line[1]) and could_be_row(line[1])]
    _refuse_assignments(body)
    has_rows = any(re.search(r"\d", text) for _, text in body[1:])
    if len(marked) > 2 and not has_rows:
        with suppress(InputError):
            layout = _find_layout(sorted(body + marked), lines, options)
            if layout.starts_with_text:
                return layout
    layout = _find_layout(body, lines, options)
    rows = [line for line in marked if layout.fits(split(line[1], layout.separator))]
    if rows and layout.starts_with_text:
        return _find_layout(sorted(body + rows), lines, options)
    return layout


def _refuse_assignments(body: Sequence[Line]) -> None:
    """Records that span several lines, or are glued to their names, have no columns."""
    shapes = Counter(tuple(_ASSIGNMENT.findall(text)) for _, text in body if "=" in text)
    recurring = [count for names, count in shapes.items() if names and count >= 3]
    plain = sum(bool(re.fullmatch(r"[-+\d.,;eE\s]*\d\s*", text)) for _, text in body)
    is_glued = not any(re.search(r"[\s,;]-?\d", text) for _, text in body if "=" in text)
    if sum(recurring) > max(3 * plain, len(body) / 5) and (len(recurring) > 1 or is_glued):
        raise InputError(
            "this holds blocks of name = value, which are no table. Extract the quantity first, "
            "a value a line, with the program's own tool or with grep."
        )


def _find_layout(body: Sequence[Line], lines: Sequence[Line], options: ReadOptions) -> Layout:
    if not body:
        raise InputError("the file holds no data. Check the path.")
    declared = re.fullmatch(r'"?sep=(.)"?\s*', body[0][1])
    given = options.separator or (declared and declared[1])
    separators = [_checked(given)] if given else ["\t", ";", "|", ",", WHITESPACE]

    found: dict[str, tuple[float, Layout]] = {}
    for separator in separators:
        if given or separator == WHITESPACE or any(separator in text for _, text in body):
            score, layout = fit_layout(body, lines, separator, options)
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
