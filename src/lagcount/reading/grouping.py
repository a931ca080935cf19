"""Filter the rows of a long table by their labels, and split them into runs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from shlex import quote
from typing import Any

import numpy as np

from lagcount.arrays import Ints
from lagcount.counting.runs import Run, read
from lagcount.errors import InputError
from lagcount.reading.column_choice import Selection, is_named_as_label
from lagcount.reading.loaded_rows import Rows, counted
from lagcount.reading.text_cells import Kind
from lagcount.reading.typed_columns import Column, Labels, plain_label

LabelColumns = dict[Column, tuple[Run, Labels]]

_MOST_TRIED, _MOST_PAIRED, _MOST_LISTED = 5, 3, 8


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


def possible_labels(columns: Sequence[Column], selection: Selection) -> list[Column]:
    """Unused columns whose values recur, with the likeliest first."""
    used = {
        *selection.values,
        *selection.times,
        *selection.conditions,
        selection.runs_by,
        selection.weights,
    }
    found = [
        column
        for column in columns
        if column not in used
        and column.rows == selection.values[0].rows
        and (column.kind in (Kind.WORD, Kind.FLAG) or column.is_whole)
        and (2 * len(set(column.cells)) <= len(column.cells) or is_named_as_label(column))
    ]
    return sorted(found, key=lambda c: (not is_named_as_label(c), c.kind is not Kind.WORD))


def ways_to_split(labels: list[Column], has_runs: bool) -> Iterator[tuple[dict[str, Any], str]]:
    """Options that might tell the series of a long table apart, and the advice to give them."""

    def first(column: Column) -> tuple[tuple[str], str]:
        condition = f"={plain_label(column.cells[0])}"
        spelt = quote(f"{column.name or column.number}{condition}")
        return (f"#{column.number}{condition}",), spelt

    for column in labels[:_MOST_TRIED]:
        where, spelt = first(column)
        start = f"The table holds a series for each value of '{column.label}'."
        if has_runs:
            yield {"where": where}, f"{start} Keep one, as with --where {spelt}."
        else:
            advice = f"Give --runs-by {column.as_argument} if they are runs of one process"
            yield (
                {"runs_by": column.number},
                f"{start} {advice}, or keep one, as with --where {spelt}.",
            )
    for column, other in () if has_runs else permutations(labels[:_MOST_PAIRED], 2):
        where, spelt = first(other)
        advice = (
            f"The table holds a series for each '{column.label}' and '{other.label}'. Give "
            f"--runs-by {column.as_argument} --where {spelt}, or --where for both."
        )
        yield {"runs_by": column.number, "where": where}, advice


def unused_labels(column: Column, count: int) -> str:
    return (
        f"'{column.label}' has {count:,} values, but the rows were read as one run. If each value "
        f"is a run, give --runs-by {column.as_argument}, or keep one with --where."
    )
