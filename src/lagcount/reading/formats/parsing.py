"""One message for a file that its parser cannot read."""

from collections.abc import Iterator
from contextlib import contextmanager

from lagcount.errors import InputError


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Parsers raise errors of every type on a broken file. All mean the same to the user."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno == 28:
            raise
        cause = " ".join(str(error).split())[:200]
        raise InputError(
            f"this {what} is truncated or damaged ({cause}). Copy or export it again."
        ) from None
