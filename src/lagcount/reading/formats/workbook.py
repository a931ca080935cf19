"""A sheet of a workbook as lines of text, so that one reader finds the table in both."""

import csv
import io
import zipfile
from pathlib import Path
from typing import Any

from lagcount.errors import InputError
from lagcount.reading.formats.binary_files import parsing

MOST_BYTES = 2 * 10**9


def sheet_as_text(path: Path, wanted: str | None) -> tuple[str, bytes]:
    """The name of the sheet, and its cells separated by tabs, a line a row."""
    from python_calamine import CalamineWorkbook

    with parsing("workbook"), path.open("rb") as file:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                    raise InputError(
                        f"the workbook unpacks to more than the limit of {MOST_BYTES:,} bytes. "
                        "Save the sheet as CSV."
                    )
        workbook = CalamineWorkbook.from_filelike(file)
        names = workbook.sheet_names
        if wanted is not None and wanted not in names:
            raise InputError(f"there is no sheet '{wanted}'. Give --sheet one of: {_list(names)}.")
        sheets = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in (names if wanted is None else [wanted])
        }
    filled = [name for name, rows in sheets.items() if _holds_data(rows)]
    if len(filled) > 1:
        raise InputError(f"several sheets hold numbers. Choose one with --sheet: {_list(filled)}.")
    name = next(iter(filled or sheets))
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([[_as_text(cell) for cell in row] for row in sheets[name]])
    # The writer quotes the only cell of an empty row, which would make a gap of it.
    lines = ("" if line == '""' else line for line in text.getvalue().split("\n"))
    return name, "\n".join(lines).encode()


def _holds_data(rows: list[list[Any]]) -> bool:
    return sum(any(isinstance(cell, int | float) for cell in row) for row in rows) > 2


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        # An exponent marks the point as decimal: 1.234 alone could be a thousand and more.
        text = repr(cell).removesuffix(".0")
        return f"{text}e0" if text[-4:-3] == "." and "e" not in text else text
    return " ".join(str(cell).split())


def _list(names: list[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)
