"""The exceptions for bad input, and how a command reports it."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that lagcount refuses. The message names the cause and the way out.

    Examples
    --------
    >>> import lagcount
    >>> try:
    ...     lagcount.analyze([5, 5, 5, 5])
    ... except lagcount.InputError as error:
    ...     print(str(error)[:22])
    the series is constant
    """


class Option(str):
    """The name of an option, as Python and the config spell it."""


def flag_of(option: str) -> str:
    return f"--{option.replace('_', '-')}"


class OptionError(InputError):
    """A fault in an option. Give the message in parts, with each name of an option as an `Option`.

    So the command can spell them as flags, and leave alone a column or file of the same name.
    """

    def __str__(self) -> str:
        return "".join(self.args)

    @property
    def option(self) -> str:
        """The first that the message names."""
        return next(str(part) for part in self.args if isinstance(part, Option))

    def with_flags(self) -> InputError:
        spelt = (flag_of(part) if isinstance(part, Option) else part for part in self.args)
        return InputError("".join(spelt))


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    """End a command with one message, not a traceback, when the fault is not in the code."""
    try:
        yield
        sys.stdout.flush()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    except BrokenPipeError:
        # Whoever read the output has had enough, as `head` does. Python would flush it once more.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(128 + signal.SIGPIPE) from None
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        raise SystemExit(2) from None
