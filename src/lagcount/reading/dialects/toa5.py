"""Campbell Scientific's TOA5. See appendix B.1.4 of the LoggerNet manual.

Four lines head the table: the logger, the names, the units, and how each value was processed.
"""

import re
from collections.abc import Sequence

from lagcount.reading.dialects.text_dialect import AllLines, TextDialect
from lagcount.reading.formats.text.header import Header
from lagcount.reading.formats.text.text_lines import Line, split
from lagcount.reading.read_options import ReadOptions
from lagcount.reading.typed_columns import Purpose

_BY_UNIT: dict[str, Purpose] = {"TS": "time", "RN": "record"}


def recognise(head: Sequence[Line], lines: AllLines, options: ReadOptions) -> TextDialect | None:
    head = [line for line in head if line[1].strip(" \t\r\n,;")]
    if len(head) < 5 or not (signature := re.match(r'"?TOA5"?([,;\t])', head[0][1])):
        return None
    names, units, processing = (split(text, signature[1]) for _, text in head[1:4])
    if any(re.match(r"[-\d]", row[0]) for row in (units, processing)):
        # Someone has cut the header short, so it is a table like any other.
        return None
    purposes = {
        name: _BY_UNIT[unit] for name, unit in zip(names, units, strict=False) if unit in _BY_UNIT
    }
    shown = ["" if unit in _BY_UNIT else unit for unit in units]
    return TextDialect(
        "This is Campbell's TOA5, with the names on its second line and the units on its third.",
        Header(names, shown, [units, processing], head[1][1]),
        lambda name: purposes.get(name, "quantity"),
    )
