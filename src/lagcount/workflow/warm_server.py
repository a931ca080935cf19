"""A process that has imported the libraries, and forks itself for each short job of a local run.

Such a job would spend most of its time on imports. No result depends on the server: a job that
finds none starts a Python of its own. docs/performance.md has the gain.
"""

import atexit
import gc
import json
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from lagcount.artifacts.software import package_versions
from lagcount.workflow.warm_client import ADDRESS_VARIABLE

# Fewer jobs would be done before the server is ready.
_FEWEST_JOBS = 8
_MODULES = (
    "pyarrow.parquet", "scipy.interpolate", "scipy.ndimage", "scipy.optimize", "scipy.signal",
    "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf", "fontTools.subset",
    "lagcount.estimates.series_summary", "lagcount.presenting.model_files",
    "lagcount.simulation.integrator", "lagcount.workflow.scripting",
)  # fmt: skip


def start(jobs: int) -> None:
    """The server ends when this process does, however that ends."""
    # Elsewhere the system's own libraries do not survive a fork.
    if sys.platform != "linux" or jobs < _FEWEST_JOBS or os.environ.get(ADDRESS_VARIABLE) == "off":
        return
    # Only this user can enter the folder, and so reach the socket.
    address = os.environ[ADDRESS_VARIABLE] = f"{tempfile.mkdtemp(prefix='lagcount-')}/socket"
    one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
    command = [sys.executable, "-P", "-m", __name__, address]
    server = subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | one_thread)
    atexit.register(server.communicate)


def _warm_up() -> None:
    # Imports and figures make many objects and little garbage, and a short job soon ends.
    gc.set_threshold(50_000)
    import numba
    from matplotlib.mathtext import MathTextParser

    for module in _MODULES:
        import_module(module)
    # Each sets much up on its first use.
    numba.njit(lambda: 0)()
    MathTextParser("path").parse("$x$")
    package_versions()
    gc.freeze()


def _serve(address: Path) -> socket.socket | None:
    """Returns in each fork with its client, and in the server with None once the run is over."""
    # A path may be too long for a socket. The jobs then do without.
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        _warm_up()
        listener.bind(str(address))
        listener.listen(socket.SOMAXCONN)
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            client, _ = listener.accept()
            if os.fork() == 0:
                return client
            client.close()
            _reap(os.WNOHANG)
    shutil.rmtree(address.parent, ignore_errors=True)
    _reap(0)
    return None


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _run_job(client: socket.socket) -> int:
    """Become what the client would have been: its streams, folder, environment and command."""
    for stream, theirs in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(theirs, stream)
        os.close(theirs)
    job = json.loads(client.makefile("rb").readline())
    os.chdir(job["folder"])
    os.environ.clear()
    os.environ.update(job["environment"])
    sys.argv, tempfile.tempdir = job["command"], None
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_end_with, args=[client], daemon=True).start()
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as end:
        return int(end.code or 0)
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def _end_with(client: socket.socket) -> None:
    """Whoever kills the client means to kill the job."""
    with suppress(OSError):
        client.recv(1)
    os.kill(os.getpid(), signal.SIGKILL)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if client := _serve(Path(sys.argv[1])):
        status = _run_job(client)
        with suppress(OSError):
            sys.stdout.flush()
        client.sendall(bytes([status]))
    # Taking so many modules apart would cost more than many a job.
    os._exit(0)


if __name__ == "__main__":
    main()
