import os
import resource
import signal
import subprocess
import sys
import time

import numpy as np
from conftest import ROOT, Checkout, only

from lagcount import count_pairs
from lagcount.workflow.crash_recovery import take_over


def test_a_full_disk_leaves_nothing_behind(tmp_path):
    command = [sys.executable, ROOT / "scripts/simulate.py", "--process={model: ou}"]
    command += ["--simulation={length: 1000000, dt: 1}", f"--out={tmp_path / 'series.npz'}"]

    def fill_at_one_megabyte():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    done = subprocess.run(command, preexec_fn=fill_at_one_megabyte, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "series.npz" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_the_next_run_finishes_what_a_killed_one_began(tmp_path):
    checkout, target = (
        Checkout(tmp_path),
        "results/runs/ou/gamma=0.1/length=2000000+dt=0.01+x0=0.1+seed=1",
    )
    target += "/bins=100+max_lag=50/counts.npz"
    config = {
        "processes": only("ou"),
        "simulation": {"length": 2 * 10**6},
        "estimation": {"shards": 2},
    }
    run = checkout.start(target, config=config, start_new_session=True)
    while not any(path.stat().st_size for path in tmp_path.glob("results/**/.*.partial")):
        assert run.poll() is None, run.stdout.read()
        time.sleep(0.02)
    os.killpg(run.pid, signal.SIGKILL)
    run.communicate()
    assert not list(tmp_path.glob("results/**/*.npz"))

    checkout.snakemake(target, config=config)
    assert not list(tmp_path.glob("results/**/.*.partial"))
    with (
        np.load(tmp_path / target) as found,
        np.load(next(tmp_path.glob("results/**/series.npz"))) as series,
    ):
        assert np.array_equal(
            found["counts"], count_pairs(series["values"], estimator="window").counts
        )


def test_the_locks_of_a_live_run_are_left_alone(tmp_path):
    live, lock = take_over(tmp_path), tmp_path / "locks/0.output.lock"
    lock.parent.mkdir()
    lock.touch()
    take_over(tmp_path).close()
    assert lock.exists()
    live.close()
    take_over(tmp_path).close()
    assert not lock.exists()
