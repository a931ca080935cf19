"""Names that are as many as the cells of a row, and yet are not theirs."""

import re

from lagcount.reading.formats.text.header import Header
from lagcount.reading.formats.text.table_layout import Layout, Row
from lagcount.reading.formats.text.text_lines import WHITESPACE, comment_text
from lagcount.reading.text_cells import Kind
from lagcount.reading.times.time_columns import is_time_name

_ROWS_COMPARED = 5


def header_mismatch(header: Header, layout: Layout) -> str | None:
    """Why the header does not line up with the rows, if it does not."""
    if not header.line:
        return None
    if layout.separator == WHITESPACE:
        cause = _split_name(header) or _shifted_name(header, layout)
    else:
        cause = _unnamed_row_numbers(header, layout) or _separator_in_name(header, layout)
    return cause and f"the header does not line up with the rows: {cause}."


def notes_on_header(header: Header, layout: Layout) -> list[str]:
    """Instruments also name settings there, so names that are left over prove no fault."""
    if surplus := _surplus(header, layout):
        return [f"No row has a cell under '{surplus[0]}'. Check that the names fit the columns."]
    return []


def _split_name(header: Header) -> str | None:
    for name in header.names:
        if len(re.findall(r"[(\[]", name)) != len(re.findall(r"[)\]]", name)):
            return f"'{name}' is only part of a name"
    return None


def _shifted_name(header: Header, layout: Layout) -> str | None:
    """One that stands over the next cell, and leaves its own, a tag or a time, without a name."""
    rows = [row for row in layout.rows if len(row.cells) == layout.width][:_ROWS_COMPARED]
    is_padded = "  " in header.line and "\t" not in header.line
    if not (rows and is_padded) or comment_text(header.line) is not None:
        return None
    has_spaced_name = re.search(r"\S \S", header.line) is not None
    spans = _spans(header.line, header.names)
    for index, name in enumerate(header.names[:-1]):
        kind = rows[0].kind(index)
        may_be_unnamed = (index == 0 and (kind is Kind.WORD or has_spaced_name)) or (
            kind is Kind.CLOCK and has_spaced_name
        )
        if name and may_be_unnamed and all(_is_over_next(spans[index], row, index) for row in rows):
            return f"'{name}' would name '{rows[0].cells[index]}', but stands over the next cell"
    return None


def _spans(line: str, cells: list[str]) -> list[range]:
    spans = [range(0)]
    for cell in cells:
        start = line.find(cell, spans[-1].stop)
        spans.append(range(start, start + len(cell)))
    return spans[1:]


def _is_over_next(name: range, row: Row, index: int) -> bool:
    own, following = _spans(row.text, row.cells)[index : index + 2]
    return own.stop <= name.start < following.stop and name.stop > following.start


def _unnamed_row_numbers(header: Header, layout: Layout) -> str | None:
    """As R writes them, with one name fewer than there are cells."""
    rows, first = layout.rows[:_ROWS_COMPARED], header.names[0]
    is_short = all(len(row.cells) == len(header.names) + 1 and row.cells[-1] for row in rows)
    are_counted = [row.cells[0] for row in rows] == [str(k + 1) for k in range(_ROWS_COMPARED)]
    if is_short and are_counted and first and not is_time_name(first.casefold()):
        return f"it is one name short, and '{first}' would name the numbers of the rows"
    return None


def _separator_in_name(header: Header, layout: Layout) -> str | None:
    """As in `date,Flow, m3/s,Level`, where only the stray separator has a space after it."""
    spaced = header.line.count(f"{layout.separator} ")
    if spaced and spaced == len(_surplus(header, layout)):
        return f"a name seems to hold a '{layout.separator}', which needs quotes"
    return None


def _surplus(header: Header, layout: Layout) -> list[str]:
    widest = max(len(row.cells) for row in layout.rows)
    return list(filter(None, header.names[widest:]))
