"""Filter the rows of a long table by their labels, and split them into runs."""

import re
from dataclasses import replace

import numpy as np

from lagcount.arrays import Ints
from lagcount.counting.runs import Run, read
from lagcount.errors import InputError
from lagcount.reading.column_choice import Selection
from lagcount.reading.loaded_rows import Rows, counted
from lagcount.reading.typed_columns import Column, Labels

LabelColumns = dict[Column, tuple[Run, Labels]]

_MOST_LISTED = 8


def split_by_labels(rows: Rows, selection: Selection, labels: LabelColumns) -> dict[str, Rows]:
    """The rows that meet the conditions, by the name of their run."""
    runs_by = selection.runs_by
    if not (selection.conditions or runs_by):
        return {"": rows}
    allowed = {}
    for column, wanted in selection.conditions.items():
        names = labels[column][1].names
        if absent := wanted - set(names):
            shown = ", ".join(map(repr, names[:_MOST_LISTED]))
            shown += ", ..." * (len(names) > _MOST_LISTED)
            raise InputError(
                f"no row has '{min(absent)}' in '{column.label}'. Give --where one of: {shown}."
            )
        allowed[column] = np.array([name in wanted for name in names])

    def codes(column: Column, start: int, stop: int) -> Ints:
        return read(labels[column][0], start, stop).astype(np.int64)

    def group_of(start: int, stop: int) -> Ints:
        groups = codes(runs_by, start, stop) if runs_by else np.zeros(stop - start, dtype=np.int64)
        for column, is_allowed in allowed.items():
            groups[~is_allowed[codes(column, start, stop)]] = -1
        return groups

    groups = rows.grouped(group_of)
    if not groups:
        raise InputError("no row meets every --where together. Check the conditions.")
    left_out, first = len(rows) - sum(map(len, groups.values())), min(groups)
    notes = [f"Left out {counted(left_out)} by --where."] * (left_out > 0)
    notes += [note for _, found in labels.values() for note in _near_twins(found.names)[:1]]
    groups[first] = replace(groups[first], notes=(*rows.notes, *notes))
    if not runs_by:
        return {"": groups[0]}
    names = labels[runs_by][1].names
    return {f"{runs_by.label} {names[code]}": found for code, found in groups.items()}


def _near_twins(names: list[str]) -> list[str]:
    """Labels that may be one, typed in two ways."""
    firsts: dict[str, str] = {}
    return [
        f"'{twin}' and '{name}' are taken as different labels. Mend them if they are one."
        for name in names
        if (twin := firsts.setdefault(re.sub(r"[^\w+-]", "", name.casefold()), name)) != name
        and not re.search(r"\d[.,]\d", name + twin)
    ]
