"""Tables that follow each other in one file: join them, take one, or take each as a run."""

from collections.abc import Iterator
from dataclasses import replace

from lagcount.errors import InputError
from lagcount.reading.loaded_rows import Rows, counted
from lagcount.reading.read_options import ReadOptions
from lagcount.reading.times.ordering import split_into_tables
from lagcount.reading.typed_columns import Block, Loaded

# A block of fewer rows than this, without the wanted column, holds settings and is no table.
FEWEST_ROWS = 3


class OtherTableError(Exception):
    """The table that was asked for has other columns than were loaded."""

    def __init__(self, line: int) -> None:
        self.line = line


def chosen_tables(rows: Rows, loaded: Loaded, options: ReadOptions) -> Iterator[tuple[str, Rows]]:
    """The tables that the options ask for. Unasked, blocks that continue one clock are one."""
    own = [block for block in loaded.blocks if not block.left_out]
    foreign = [block for block in loaded.blocks if block.left_out >= FEWEST_ROWS]
    if not (options.table or options.runs_are == "tables"):
        rivals = [b for b in foreign if b.first_row and len(b.names) >= len(own[0].names)]
        changed = [block for block in own if block.names != own[0].names] * (rows.time is None)
        if later := changed + rivals * (options.column is None):
            raise InputError(
                f"line {later[0].line}: the header changes, so another table begins. Choose one, "
                "as with --table 1, or give --runs-are tables if they are runs of one process."
            )
        yield "", rows
        return

    cuts = [rows.count_before(block.first_row) for block in own + foreign]
    parts = split_into_tables(rows, cuts, options)
    if not options.table:
        for number, part in enumerate(parts, 1):
            yield f"table {number}", part if number == 1 else replace(part, notes=())
        return
    starts = [(part.origin(0), 1, part) for part in parts if len(part)]
    tables = sorted(starts + [(b.first_row, 0, b) for b in foreign], key=lambda entry: entry[:2])
    if options.table > len(tables):
        raise InputError(
            f"there is no table {options.table}. Give --table from 1 to {len(tables)}."
        )
    chosen = tables[options.table - 1][2]
    if isinstance(chosen, Block):
        raise OtherTableError(chosen.line)
    others = len(rows) - len(chosen) + sum(block.left_out for block in foreign)
    yield "", chosen.noting(f"Left out {counted(others)} of other tables.") if others else chosen


def notes_on_other_tables(loaded: Loaded, options: ReadOptions) -> list[str]:
    return [
        f"Left out {counted(block.left_out)} under the header on line {block.line}, which has "
        f"other columns: {', '.join(block.names)[:60]}."
        for block in loaded.blocks
        if block.left_out and not (options.table and block.left_out >= FEWEST_ROWS)
    ]
