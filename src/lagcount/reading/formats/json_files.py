"""JSON and JSON Lines: lists of numbers, rows or records, wherever they lie in the document."""

import io
import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from lagcount.errors import InputError
from lagcount.reading.formats.fields import MOST_COLUMNS, Field
from lagcount.reading.formats.python_objects import as_array, flattened, nested_fields
from lagcount.reading.formats.text.text_lines import LONGEST_LINE, Opener
from lagcount.reading.typed_columns import PREVIEW_ROWS

# A document is parsed whole, which takes ten times its size in memory. JSON Lines stream.
MOST_BYTES = 10**8
_LINES_IN_A_BATCH = 2**14
_START = re.compile(r'\s*(\{\s*"|\[\s*([\[{"]|(-?\d[\d.eE+-]*|null|NaN|true|false)\s*,))')


def looks_like_json(opener: Opener, encoding: str) -> bool:
    """A table whose first line alone is JSON, such as a line of settings, is text."""
    with _as_text(opener, encoding) as file:
        first, *others = file.read(2**16).strip().split("\n", 2)
    is_text_below = bool(others) and _parses(first) and others[0].strip()[:1] not in "{["
    return bool(_START.match("".join([first, *others]))) and not is_text_below


def json_fields(opener: Opener, encoding: str, by_rows: bool) -> list[Field]:
    with _as_text(opener, encoding) as file:
        first = file.readline(LONGEST_LINE)
        is_lines = bool(file.read(2**12).strip()) and _parses(first)
    if is_lines:
        return _line_fields(opener, encoding)
    with opener() as file:
        if (
            sum(map(len, islice(iter(partial(file.read, 2**20), b""), MOST_BYTES // 2**20 + 1)))
            > MOST_BYTES
        ):
            raise InputError(
                f"the JSON is past the limit of {MOST_BYTES:,} bytes. Save it as JSON Lines."
            )
    with _as_text(opener, encoding) as file:
        return nested_fields(_parse(file.read()), by_rows)


def _as_text(opener: Opener, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(opener(), encoding.replace("utf-8", "utf-8-sig"), errors="replace")


def _parse(text: str, line: int = 1) -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        raise InputError("the JSON is nested past any limit. Save the series as a list.") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {line + error.lineno - 1}: the JSON is truncated or damaged ({error.msg}). "
            "Mend it, or export it again."
        ) from None


def _parses(text: str) -> bool:
    try:
        return isinstance(_parse(text), dict | list)
    except ValueError:
        return False


def _line_fields(opener: Opener, encoding: str) -> list[Field]:
    """A key may first appear on any line, as when a log scores its model every thousand steps."""

    def records() -> Iterator[dict[str, Any]]:
        with _as_text(opener, encoding) as file:
            for number, line in enumerate(iter(partial(file.readline, LONGEST_LINE), ""), 1):
                if line.strip():
                    yield flattened(_parse(line.rstrip(), number))

    def batches(key: str, _: int) -> Iterator[np.ndarray]:
        values = (record.get(key) for record in records())
        while batch := list(islice(values, _LINES_IN_A_BATCH)):
            yield as_array(batch)

    def together(keys: list[str], _: int) -> Iterator[list[np.ndarray]]:
        remaining, size = records(), max(_LINES_IN_A_BATCH // len(heads), 100)
        while batch := list(islice(remaining, size)):
            yield [as_array([record.get(key) for record in batch]) for key in keys]

    heads: dict[str, list[Any]] = {}
    rows = 0
    for record in records():
        rows += 1
        for key, value in record.items():
            if len(head := heads.setdefault(key, [])) < PREVIEW_ROWS:
                head.append(value)
        if len(heads) > MOST_COLUMNS:
            raise InputError(f"there are more keys than the limit of {MOST_COLUMNS:,}. Save fewer.")
    return [
        Field(
            None if key.isdigit() else key,
            rows,
            as_array(head),
            partial(batches, key),
            together=together,
            place=key,
        )
        for key, head in heads.items()
    ]
