"""Python's warning filters and Matplotlib's settings belong to the whole process.

Two threads that each change and restore them would leave one's change behind, so they take turns.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

TURN = threading.RLock()


@contextmanager
def ignoring(category: type[Warning], message: str = "") -> Iterator[None]:
    with TURN, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, category)
        yield
