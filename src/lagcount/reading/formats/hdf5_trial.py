"""Try an HDF5 file in a process of its own first.

On some damaged files the library loops for ever, which cannot be stopped from within. This file is
that other process too, so it imports nothing of lagcount.
"""

import faulthandler
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

# For one object of a file, which takes milliseconds if it is sound.
_PATIENCE_SECONDS = 5
_STARTED = "trial started"


def check_survives(path: Path) -> None:
    """Faults that the library does report are left for the real reading to meet.

    Where no second Python will start, as in a program that embeds one, the file goes untried.
    """
    command = [sys.executable or "", "-P", __file__, str(path)]
    try:
        trial = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    except OSError:
        return
    if trial.returncode and _STARTED.encode() in trial.stdout:
        raise RuntimeError("its library crashed or hung on it")


def _touch_everything(file: IO[bytes]) -> None:
    import h5py

    print(_STARTED, flush=True)

    def touch(name: str, link: Any = None) -> None:
        faulthandler.dump_traceback_later(_PATIENCE_SECONDS, exit=True)
        if link is not None and not isinstance(link, h5py.HardLink):
            return
        with suppress(Exception):
            item = root[name]
            for key in item.attrs:
                with suppress(Exception):
                    item.attrs[key]
            # Text lies in a heap, which is where the library gets lost.
            if isinstance(item, h5py.Dataset) and item.dtype.hasobject:
                corner = (slice(round(1000 ** (1 / max(item.ndim, 1)))),) * item.ndim
                _ = item.is_virtual or item.external or item[corner]

    faulthandler.dump_traceback_later(_PATIENCE_SECONDS, exit=True)
    root = h5py.File(file)
    touch("/")
    root.visititems_links(touch)
    root.close()


if __name__ == "__main__":
    with suppress(Exception), Path(sys.argv[1]).open("rb") as opened:
        _touch_everything(opened)
