"""Run a script in a fork of the warm server, or in a new Python if there is no server.

It is run by its path, with `python -I -S`, so it imports nothing but the standard library.
"""

import json
import os
import signal
import socket
import sys

ADDRESS_VARIABLE = "LAGCOUNT_WARM_SERVER"


def main(command: list[str]) -> int:
    try:
        server = socket.socket(socket.AF_UNIX)
        server.connect(os.environ[ADDRESS_VARIABLE])
    except (KeyError, OSError):
        os.execv(sys.executable, [sys.executable, *command])
    # Ctrl-C reaches the fork too, which tidies up and then answers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    job = {"command": command, "folder": os.getcwd(), "environment": dict(os.environ)}  # noqa: PTH109
    socket.send_fds(server, [b"\0"], [0, 1, 2])
    server.sendall(json.dumps(job).encode() + b"\n")
    if status := server.recv(1):
        return status[0]
    print("error: the job was killed, perhaps for want of memory.", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
