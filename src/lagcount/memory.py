"""Refuse a series that memory cannot hold, before the system ends the process for it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from lagcount.errors import InputError


@contextmanager
def room_for(length: int, copies: int = 1) -> Iterator[None]:
    """For a block that holds this many copies of the series at once."""
    needed = 8 * length * copies
    refusal = InputError(
        f"a length of {length:,} takes {needed / 1e9:,.1f} GB, which does not fit in memory. "
        "Simulate several shorter series, or use the workflow, which writes as it goes."
    )
    # A system may grant more than it has, and only fail once that is filled.
    if os.name == "posix" and needed > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
        raise refusal
    try:
        yield
    except MemoryError:
        raise refusal from None
