"""The one exception for bad input, and how a command reports it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that lagcount refuses. The message names the cause and the way out."""


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    """End a command with one message, not a traceback, when the fault is not in the code."""
    try:
        yield
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        raise SystemExit(2) from None
