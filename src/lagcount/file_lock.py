"""Locks that the system drops however their holder ends. Windows and some disks have none."""

from typing import IO, Any


def lock(file: IO[Any], wait: bool = False) -> bool:
    """Whether this process now holds the lock. It lasts until the file is closed."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except (ImportError, OSError):
        return False
    return True
