"""Let the next run take over from one that was killed, without `snakemake --unlock`."""

import fcntl
import socket
from contextlib import suppress
from pathlib import Path
from typing import IO


def take_over(state: Path) -> IO[str] | None:
    """Remove Snakemake's locks in `state` if the run that made them on this host has ended.

    Every run holds a shared lock on one file, which the system drops however the run ends. Keep
    the result open for as long as this run lasts.
    """
    with suppress(OSError):
        state.mkdir(exist_ok=True)
        file = (state / "lagcount.running").open("a+")
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            locks = list(state.glob("locks/*.lock"))
            file.seek(0)
            # A lock on a network file system may be invisible from another host.
            if not locks or file.read() == socket.gethostname():
                for lock in locks:
                    lock.unlink()
                file.truncate(0)
                file.write(socket.gethostname())
                file.flush()
        fcntl.flock(file, fcntl.LOCK_SH)
        return file
    return None
