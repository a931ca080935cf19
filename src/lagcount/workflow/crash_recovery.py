"""Let the next run take over from one that was killed, without `snakemake --unlock`.

A run lists the lock files that it made in a claim, which it keeps locked for as long as it lives.
So a claim that can be locked is a dead run's, and no lock of another workflow is ever in one.
"""

import json
import socket
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lagcount.file_lock import lock


@contextmanager
def claiming(state: Path, locks: Iterable[Path]) -> Iterator[None]:
    """`state` is the folder `.snakemake`. A dry run has no locks, and leaves no claim."""
    listed = {file.name: _identity(file) for file in locks}
    if not listed:
        yield
        return
    (state / "lagcount").mkdir(exist_ok=True)
    with tempfile.NamedTemporaryFile("w", suffix=".claim", dir=state / "lagcount") as claim:
        lock(claim, wait=True)
        json.dump({"host": socket.gethostname(), "locks": listed}, claim)
        claim.flush()
        yield


def take_over(state: Path) -> None:
    """Remove the locks of the runs that have died on this host."""
    for claim in state.glob("lagcount/*.claim"):
        with suppress(OSError, ValueError), claim.open("r+") as file:
            record = json.load(file)
            # On a network file system, a lock may be invisible from another host.
            if record["host"] != socket.gethostname() or not lock(file):
                continue
            for name, identity in record["locks"].items():
                # After an `--unlock`, another workflow may have made a lock of the same name.
                if _identity(state / "locks" / name) == identity:
                    (state / "locks" / name).unlink()
            claim.unlink()


def _identity(file: Path) -> list[int] | None:
    with suppress(FileNotFoundError):
        stat = file.stat()
        return [stat.st_ino, stat.st_size, stat.st_mtime_ns]
    return None
