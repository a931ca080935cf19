"""A progress bar that appears only on a terminal, and only when the work is long."""

from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm


class _NoBar:
    def update(self, done: float = 1) -> None:
        pass


@contextmanager
def progress_bar(
    activity: str, total: int | None, unit: str = " points", is_brief: bool = False
) -> Iterator[tqdm | _NoBar]:
    """Work that `is_brief` gets none, since making one would take longer than the work."""
    if is_brief:
        yield _NoBar()
        return
    with tqdm(
        desc=activity, total=total, unit=unit, unit_scale=True, delay=1, leave=False, disable=None
    ) as bar:
        yield bar
