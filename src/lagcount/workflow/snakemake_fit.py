"""A Snakemake whose internals have changed costs a feature and one line of the log, never a run."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import snakemake
from snakemake.logging import logger


class Feature:
    """Something that lagcount does through Snakemake's internals."""

    def __init__(self, without_it: str) -> None:
        self.fits = True
        self._without_it = without_it

    @contextmanager
    def if_it_fits(self) -> Iterator[None]:
        """Any error ends the block and is put down to Snakemake, so keep other work out of it."""
        try:
            yield
        except Exception as error:
            if self.fits:
                cause = " ".join(f"{type(error).__name__}: {error}".split())
                logger.warning(
                    f"lagcount does not fit Snakemake {snakemake.__version__} ({cause}), "
                    f"so {self._without_it}."
                )
            self.fits = False


def checked_method(owner: Any, name: str, arguments: int = 0, is_async: bool = False) -> Any:
    """The method that is about to be wrapped, if it can still be called in the way given."""
    method = getattr(owner, name)
    signature = inspect.signature(method)
    try:
        signature.bind(*[None] * arguments)
    except TypeError:
        raise TypeError(f"{name} takes {signature}") from None
    if inspect.iscoroutinefunction(method) != is_async:
        raise TypeError(f"{name} is {'not ' * is_async}async")
    return method
