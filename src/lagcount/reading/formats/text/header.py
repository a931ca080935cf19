"""The names and units of the columns, from the lines above the first row."""

import re
from dataclasses import dataclass, field
from itertools import dropwhile, islice, takewhile
from operator import itemgetter

from lagcount.reading.formats.text.table_layout import Layout
from lagcount.reading.formats.text.text_lines import WHITESPACE, comment_text, is_blank, split
from lagcount.reading.formats.text.units import is_unit
from lagcount.reading.text_cells import Kind, kind_of

_MOST_HEADER_ROWS = 4
_PROSE_WORD = re.compile(
    "(?i:the|this|these|of|from|with|and|for|by|is|are|was|were|using|made|generated|created|"
    "written|produced|exported|computed|recorded|measured|simulated|copyright)"
)
_NUMBERED_COLUMN = re.compile(
    r"\s*[#%!]+\s*(?i:col(?:umn)?\.?\s*#?)?\[?(\d{1,4})\]?\s*(?:-+>|[-:=.)])?\s*"
    r"([^\W\d][^\s{(\[:,]*)(?:\s*[{(\[]([^})\]]*))?"
)
_GRACE_LABEL = re.compile(
    r'\s*@\s*(?:s(\d{1,4}) legend|legend string (\d{1,4})|([xy])axis\s+label)\s+"(.*)"'
)


@dataclass(frozen=True)
class Header:
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    other_rows: list[list[str]] = field(default_factory=list)
    line: str = ""
    """The line that holds the names."""


def find_header(layout: Layout) -> Header:
    texts = [text for _, text in layout.above if re.search(r"[^-=_\s#|+,;]", text)]
    declared = [text for text in texts if re.match(r"#!\s*FIELDS\b", text)]
    if names := _grace_labels(texts, layout.width):
        return Header(names)

    # A comment may separate its names by spaces, whatever the table does. But so does prose.
    candidates = declared or texts[-60:]
    rows = _header_rows(candidates, layout, False) or _header_rows(candidates, layout, True)
    numbered = _numbered_comments(texts, layout.width)
    if not rows or (numbered and _NUMBERED_COLUMN.match(rows[0][0])):
        return numbered or Header()
    named = next((i for i, (_, cells) in enumerate(rows) if not _is_units(cells, layout)), None)
    if named is None:
        named = max(i for i, (_, cells) in enumerate(rows) if i == 0 or _is_full(cells, layout))
    (line, names), below = rows[named], [cells for _, cells in rows[:named]]
    is_format = re.compile(r"\d+[sdn]$|(?i:sequence|float|int)|-+$").match
    units = ["" if is_format(cell) else _unwrapped(cell) for cell in (below[-1] if below else [])]
    return Header(names, units, [cells for _, cells in rows], line)


def _unwrapped(unit: str) -> str:
    return unit[1:-1] if re.fullmatch(r"\([^()]*\)|\[.*\]", unit) else unit


def _header_rows(texts: list[str], layout: Layout, by_spaces: bool) -> list[tuple[str, list[str]]]:
    """The nearest lines that fit, upwards. Units and formats stand between names and data."""
    fitted = ((text, names_in(text, layout, by_spaces)) for text in reversed(texts))
    adjacent = takewhile(itemgetter(1), dropwhile(lambda row: not row[1], fitted))
    return list(islice(adjacent, _MOST_HEADER_ROWS))


def names_in(line: str, layout: Layout, by_spaces: bool = True) -> list[str]:
    """A name for each column, or none if the line does not fit the table."""
    comment = comment_text(line)
    if comment is not None:
        # In `#,value` or `%change`, the mark belongs to the first name.
        keeps_mark = re.match(r"\s*(#[,;\t|]|[%!@]\w)", line)
        line = line if keeps_mark else re.sub(r"^\s*(FIELDS|(?i:columns|fields):)", "", comment)
    if is_blank(line):
        return []
    separators = [layout.separator] + [WHITESPACE] * (by_spaces and comment is not None)
    for separator in separators:
        for cells in _ways_to_split(line, separator, layout, is_comment=comment is not None):
            if comment is not None and separator == WHITESPACE and is_prose(cells):
                continue
            is_worded = any(kind_of(cell) is not Kind.NUMBER for cell in cells if cell)
            if (aligned := _aligned(cells, separator, layout)) and (is_worded or comment is None):
                return aligned
    return []


def is_prose(words: list[str]) -> bool:
    is_sentence = bool(words) and bool(re.fullmatch(r"[a-z]{5,}[.:!]", words[-1]))
    return len(words) > 1 and (is_sentence or any(map(_PROSE_WORD.fullmatch, words)))


def _numbered_comments(texts: list[str], width: int) -> Header | None:
    """A comment line for each column, such as `# column 3 --> temperature{kelvin} : heat`."""
    found = {int(m[1]): (m[2], m[3] or "") for m in map(_NUMBERED_COLUMN.match, texts) if m}
    if width < 2 or sorted(found) not in ([*range(width)], [*range(1, width + 1)]):
        return None
    names, units = zip(*(found[number] for number in sorted(found)), strict=True)
    return Header(list(names), list(units))


def _ways_to_split(line: str, separator: str, layout: Layout, is_comment: bool) -> list[list[str]]:
    cells = split(line, separator)
    if separator != WHITESPACE:
        return [cells]
    if layout.width == 1:
        name = cells[0] if len(cells) == 1 else line.strip()
        return [[name]] if len(cells) <= (3 if is_comment else 8) else []
    with_units = re.findall(r"[(\[][^)\]]*[)\]]|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?", line)
    return [cells, re.split(r"\t+| {2,}", line.strip()), with_units, split(line, ",")]


def _aligned(cells: list[str], separator: str, layout: Layout) -> list[str] | None:
    first_row = layout.rows[0]
    if len(cells) == layout.width - 1 and len(cells) > 0:
        # One name for a date and a time of day, or none for R's row names.
        if separator == WHITESPACE and Kind.CLOCK in first_row.kinds[1:]:
            at = first_row.kinds.index(Kind.CLOCK, 1)
            return [*cells[:at], "", *cells[at:]]
        if first_row.text.startswith('"') and first_row.cells[-1]:
            return ["", *cells]
    if separator == WHITESPACE:
        return cells if len(cells) == layout.width else None
    return cells if len(cells) > layout.anchors[-1] else None


def _is_full(cells: list[str], layout: Layout) -> bool:
    return all(cells[index] for index in layout.anchors if 0 < index < len(cells))


def _is_units(cells: list[str], layout: Layout) -> bool:
    used = [cells[index] for index in layout.anchors if index < len(cells)]
    is_repeated = len(used) > 2 and len(set(used[1:])) == 1
    # Names differ from each other, and units often do not.
    units = sum(is_unit(cell) or used.count(cell) > 1 for cell in used[not used[0] :])
    return is_repeated or not _is_full(cells, layout) or 2 * units > len(used)


def _grace_labels(texts: list[str], width: int) -> list[str]:
    """The axis labels and legends of an `.xvg` file, as GROMACS writes for Grace."""
    labels: dict[int | str, str] = {}
    for match in filter(None, map(_GRACE_LABEL.match, texts)):
        labels[match[3] or int(match[1] or match[2])] = match[4]
    if not labels or width == 1:
        return []
    only = labels.get("y", "") if width == 2 else ""
    return [labels.get("x", ""), *(labels.get(index, only) for index in range(width - 1))]
