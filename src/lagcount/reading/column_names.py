"""Find the column that a user names, and list the columns in a message."""

import re
import shlex
from collections.abc import Sequence

from lagcount.errors import InputError
from lagcount.reading.text_cells import Kind
from lagcount.reading.typed_columns import Column, plain_label, without_unit

_MOST_LISTED = 30


class NoSuchColumnError(InputError):
    """A later table of the file may yet have it."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


def named(columns: Sequence[Column], wanted: int | str, flag: str) -> Column:
    found = all_named(columns, wanted, flag)
    if len(found) > 1:
        is_array = all(column.name and column.name.endswith("]") for column in found)
        raise InputError(
            f"{flag} '{wanted}' fits more than one column. Give its number, as in "
            f"{flag} '#{found[0].number}'"
            f"{', or --runs-are columns if each is a run' * is_array}:{listing(found)}"
        )
    return found[0]


def all_named(columns: Sequence[Column], wanted: int | str, flag: str) -> list[Column]:
    """One column, or all those of an array."""
    text = str(wanted).strip()
    position = int(text.lstrip("#")) if is_position(text) else None
    found = [column for column in columns if column.number == position]
    if isinstance(wanted, str):
        tests = (
            lambda column: column.name == text,
            lambda column: (column.name or "").casefold() == text.casefold(),
            lambda column: without_unit(column.name or "") == text,
            lambda column: text in column.other_names,
        )
        by_name = next(filter(None, (list(filter(test, columns)) for test in tests)), [])
        by_name = [column for column in by_name if column.purpose != "on request"] or by_name
        found += [column for column in by_name if all(column is not other for other in found)]
    if not found:
        message = f"there is no column '{text}'. Give {flag} one of:{listing(columns)}"
        raise NoSuchColumnError(message, text)
    return found


def keeping(column: Column, cell: str) -> tuple[str, str]:
    """The condition that keeps the rows with this label, and how to spell it after `--where`."""
    value = plain_label(cell)
    return f"#{column.number}={value}", shlex.quote(f"{column.name or column.number}={value}")


def is_position(wanted: int | str) -> bool:
    return bool(re.fullmatch(r"#?\d{1,9}", str(wanted).strip(), re.ASCII))


def listing(columns: Sequence[Column]) -> str:
    shown = [column for column in columns if column.name or column.kind is not Kind.GAP]
    shown.sort(key=lambda column: column.purpose in ("sampler", "on request"))
    names = [column.name or "(no name)" for column in shown[:_MOST_LISTED]]
    width = min(max(map(len, names), default=0), 40)
    lines = [
        f"\n  {column.number:>3}  {name:<{width}}  {', '.join(c[:24] for c in column.cells[:3])}"
        for column, name in zip(shown, names, strict=False)
    ]
    more = f"\n  and {len(shown) - _MOST_LISTED} more" if len(shown) > _MOST_LISTED else ""
    return "".join(lines) + more
