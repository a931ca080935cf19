"""Notice that a table holds several series, each under its own label, and say how to part them."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from lagcount.arrays import Floats
from lagcount.reading.advice import Remedy, are_unlike
from lagcount.reading.column_choice import Selection, is_named_as_label
from lagcount.reading.column_names import keeping
from lagcount.reading.read_options import ReadOptions
from lagcount.reading.stacked_tables import FEWEST_ROWS
from lagcount.reading.text_cells import Kind
from lagcount.reading.typed_columns import Column

# The first values of each run under these changes to the options. No run if they fail.
Trial = Callable[[dict[str, Any]], list[Floats]]

_MOST_TRIED, _MOST_PAIRED = 5, 3
_QUANTITY_LABEL = re.compile(
    r"(attr|attribute|variable|element|param|parameter|quantity|metric|sensor|channel|units?)"
    r"( (id|code|name|type))?"
)


def possible_labels(columns: Sequence[Column], selection: Selection) -> list[Column]:
    """Unused columns whose values recur, with the likeliest first."""
    values = [selection.measured] if selection.are_apart else selection.values
    used = {*values, *selection.times, *selection.conditions, selection.runs_by, selection.weights}
    found = [
        column
        for column in columns
        if column not in used
        and column.rows == values[0].rows
        and (column.kind in (Kind.WORD, Kind.FLAG) or column.is_whole)
        and (2 * len(set(column.cells)) <= len(column.cells) or is_named_as_label(column))
    ]
    return sorted(found, key=lambda c: (not is_named_as_label(c), c.kind is not Kind.WORD))


def mixing_label(columns: Sequence[Column], selection: Selection) -> Column | None:
    """One under which the first rows take turns at different quantities."""
    values = selection.measured.numbers
    for column in possible_labels(columns, selection)[:_MOST_TRIED]:
        is_named = is_named_as_label(column) or _QUANTITY_LABEL.fullmatch(column.key)
        if len(column.cells) == values.size and (is_named or column.kind is Kind.WORD):
            _, codes = np.unique(list(column.cells), return_inverse=True)
            groups = [values[codes == code] for code in range(codes.max() + 1)]
            takes_turns = np.mean(np.diff(codes) != 0) > 0.3 and 3 * len(groups) <= codes.size
            if takes_turns and (is_named or are_unlike(groups)):
                return column
    return None


def way_to_split(
    columns: Sequence[Column], selection: Selection, options: ReadOptions, trial: Trial
) -> Remedy | None:
    """The first that gives series whose times are in order."""
    labels = possible_labels(columns, selection)
    for column in labels[:_MOST_TRIED]:
        condition, spelt = keeping(column, column.cells[0])
        one = {"where": (*options.where, condition)}
        start = f"The table holds a series for each value of '{column.label}'."
        if selection.runs_by:
            if trial(one):
                return Remedy(one, f"{start} Keep one, as with --where {spelt}.")
        elif _are_series(runs := trial({"runs_by": column.number})):
            if are_unlike(runs) or _QUANTITY_LABEL.fullmatch(column.key):
                return Remedy(one, f"{start} Keep one, as with --where {spelt}.")
            words = (
                f"{start} Give --runs-by {column.as_argument} if they are runs of one process, or "
                f"keep one, as with --where {spelt}."
            )
            return Remedy({"runs_by": column.number}, words)
    return None if selection.runs_by else next(_by_two_labels(labels, options, trial), None)


def _by_two_labels(labels: list[Column], options: ReadOptions, trial: Trial) -> Iterator[Remedy]:
    """Those whose runs are alike come first, since only they may be of one quantity."""
    unlike = []
    for column, other in permutations(labels[:_MOST_PAIRED], 2):
        (own, own_spelt), (condition, spelt) = (keeping(c, c.cells[0]) for c in (column, other))
        changes = {"runs_by": column.number, "where": (*options.where, condition)}
        start = f"The table holds a series for each '{column.label}' and '{other.label}'. Give"
        if not _are_series(runs := trial(changes)):
            continue
        if are_unlike(runs) or _QUANTITY_LABEL.fullmatch(column.key):
            both = {"where": (*options.where, own, condition)}
            unlike.append(Remedy(both, f"{start} --where {own_spelt} --where {spelt} to keep one."))
        else:
            words = f"{start} --runs-by {column.as_argument} --where {spelt}, or --where for both."
            yield Remedy(changes, words)
    yield from unlike


def _are_series(runs: list[Floats]) -> bool:
    """A flag on a few repeated rows tells them apart too, but makes no series."""
    sizes = sorted(map(len, runs))
    return len(sizes) > 1 and sizes[-2] >= max(FEWEST_ROWS, sizes[-1] / 50)


def unused_labels(column: Column, count: int) -> str:
    start = f"'{column.label}' has {count:,} values, but the rows were read as one run."
    if not is_named_as_label(column):
        return f"{start} Keep one, as with --where {keeping(column, column.cells[0])[1]}."
    return (
        f"{start} If each value is a run, give --runs-by {column.as_argument}, or keep one with "
        "--where."
    )
