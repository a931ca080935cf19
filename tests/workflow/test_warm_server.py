"""A job that is forked from the warm server cannot be told from one that starts afresh."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from lagcount.workflow.job_python import job_python
from lagcount.workflow.warm_client import ADDRESS_VARIABLE

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the server needs Linux")

# The libraries take seconds to import, and one is enough to tell a fork by.
SERVER = """
from lagcount.workflow import warm_server
warm_server._warm_up = lambda: __import__("wave")
warm_server.main()
"""


@contextmanager
def serving(folder):
    address = folder / "socket"
    folder.mkdir()
    with subprocess.Popen([sys.executable, "-c", SERVER, address], stdin=subprocess.PIPE) as server:
        while not address.exists():
            assert server.poll() is None
            time.sleep(0.01)
        yield address


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("warm") / "s") as address:
        yield address


def start(folder, address, source, *arguments):
    (folder / "job.py").write_text(f"import os, sys, time\n{source}")
    return subprocess.Popen(
        [*job_python(in_conda=False, is_brief=True), "job.py", *arguments],
        cwd=folder,
        env=os.environ | {ADDRESS_VARIABLE: str(address), "WORD": "mine"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


@pytest.mark.parametrize("is_warm", [True, False])
def test_it_has_the_clients_arguments_folder_environment_and_status(tmp_path, address, is_warm):
    source = "print(sys.argv[1:], os.getcwd(), os.environ['WORD'], 'wave' in sys.modules)\n"
    job = start(tmp_path, address if is_warm else "off", source + "sys.exit(2)", "a $b", "δ")
    assert job.communicate()[0] == f"['a $b', 'δ'] {tmp_path} mine {is_warm}\n"
    assert job.returncode == 2


@pytest.mark.parametrize(
    ("source", "words"), [("1 / 0", "ZeroDivisionError"), ("os.kill(os.getpid(), 9)", "killed")]
)
def test_a_crash_is_a_failure(tmp_path, address, source, words):
    job = start(tmp_path, address, source)
    assert words in job.communicate()[0]
    assert job.returncode == 1


def test_killing_the_client_ends_the_job(tmp_path, address):
    job = start(tmp_path, address, "print('on', flush=True); time.sleep(20); print('still on')")
    assert job.stdout.readline() == "on\n"
    job.send_signal(signal.SIGKILL)
    assert job.communicate()[0] == ""


def test_the_server_ends_with_the_run_and_leaves_nothing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm") / "s"
    with serving(folder):
        pass
    assert not folder.exists()
