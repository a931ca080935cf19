"""A result is current only if it records what the config and the files now ask for."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from conftest import Checkout, ar1, only

import lagcount
from lagcount.artifacts import user_files
from lagcount.artifacts.user_files import UserFile
from lagcount.cli.main import main

FOREIGN_LOCK = ".snakemake/locks/0.output.lock"


def config(**changes):
    return {"processes": only(), "series": {"mine": {"path": ["a.txt", "b.txt"]} | changes}}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    checkout = Checkout(tmp_path_factory.mktemp("finished"))
    for name, phi in ("a.txt", 0.9), ("b.txt", 0.8), ("old.txt", -0.5):
        np.savetxt(checkout.folder / name, ar1(phi, 500))
    (checkout.folder / FOREIGN_LOCK).parent.mkdir(parents=True)
    (checkout.folder / FOREIGN_LOCK).write_text("theirs.txt\n")
    return checkout, checkout.snakemake("series", config=config())


@pytest.fixture
def copy(finished, tmp_path):
    """The data and the results in another folder, without Snakemake's notes."""
    checkout = Checkout(tmp_path)
    for file in finished[0].folder.glob("*.txt"):
        shutil.copy2(file, tmp_path)
    shutil.copytree(finished[0].folder / "results", tmp_path / "results")
    return checkout


@pytest.mark.slow
def test_the_log_shows_progress_and_ends_with_what_to_open(finished):
    log = finished[1]
    assert "5 of 5 steps (100%) done" in log
    for noise in ("rule read:", "Select jobs", "Execute 1 jobs", "Platform:", "does not fit"):
        assert noise not in log
    assert "Made 10 files in results/, with 1 page.\nOpen results/series/mine/report.html" in log


@pytest.mark.slow
def test_the_full_log_shows_the_data_and_the_short_one_the_commands_if_asked(copy):
    dry_run = "series", "--dry-run", "--forceall"
    full = copy.snakemake(*dry_run, "--workflow-profile", "none", config=config())
    assert "input: a.txt, b.txt\n" in full
    assert "scripts/read.py" not in copy.snakemake(*dry_run, config=config())
    assert "scripts/read.py" in copy.snakemake(*dry_run, "-p", config=config())


@pytest.mark.slow
def test_a_failed_job_is_named_with_what_its_log_says(copy):
    printed = copy.snakemake("series", config=config(column="absent"), succeeds=False)
    (log,) = copy.folder.glob("logs/read/*.log")
    assert "absent" in log.read_text()
    assert log.read_text() in printed.partition("Error in rule read:")[2]
    entries = json.loads((copy.folder / "results/manifest.json").read_text())["artifacts"]
    assert "read" not in {entry["rule"] for entry in entries}


@pytest.mark.slow
def test_the_locks_of_another_workflow_outlast_a_run_and_a_dry_run(finished):
    assert finished[0].planned_rules("series", config=config()) == set()
    assert (finished[0].folder / FOREIGN_LOCK).exists()


@pytest.mark.slow
def test_the_artifacts_and_the_manifest_record_the_hash_of_each_file(finished):
    folder = finished[0].folder
    hashes = {n: hashlib.sha256((folder / n).read_bytes()).hexdigest() for n in ("a.txt", "b.txt")}
    lagcount.analyze([folder / name for name in hashes]).save(folder / "direct")
    for results in ("results/series/mine", "direct"):
        files = lagcount.load(folder / results / "acf.parquet").parameters["files"]
        assert {file["name"]: file["sha256"] for file in files} == hashes
    entries = json.loads((folder / "results/manifest.json").read_text())["artifacts"]
    assert next(entry["files"] for entry in entries if entry["rule"] == "read") == hashes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "first"),
    [
        ({}, None),
        ({"transform": "abs"}, "read"),
        ({"path": ["b.txt", "a.txt"]}, "read"),
        ({"bins": 5}, "count"),
    ],
)
def test_a_changed_setting_reruns_without_snakemakes_notes(copy, changes, first):
    rules = ["read", "count", "estimate", "report_series", "series"]
    expected = set(rules[rules.index(first) :] if first else ())
    assert copy.planned_rules("series", config=config(**changes)) == expected


@pytest.mark.slow
def test_a_file_replaced_by_an_older_one_reruns_and_fails_the_audit(copy, capsys):
    os.utime(copy.folder / "old.txt", (0, 10**9))
    (copy.folder / "old.txt").replace(copy.folder / "a.txt")
    planned = copy.snakemake("series", "--dry-run", config=config())
    assert "a.txt has changed" in planned
    assert "\nread " in planned
    with pytest.raises(SystemExit):
        main(["audit", str(copy.folder / "results")])
    assert "a.txt has changed since it was read" in capsys.readouterr().out


@pytest.mark.slow
def test_a_result_of_an_earlier_series_is_stale_whatever_its_time(copy, capsys):
    (copy.folder / "old.txt").replace(copy.folder / "a.txt")
    copy.snakemake("results/series/mine/series.npz", config=config())
    assert "Made " not in copy.snakemake("series", "--touch", config=config())
    for file in [*copy.folder.glob("*.txt"), *(copy.folder / "results").rglob("*")]:
        os.utime(file, (10**9, 10**9))
    planned = copy.snakemake("series", "--dry-run", config=config())
    assert "series.npz has changed" in planned
    assert "\nread " not in planned
    with pytest.raises(SystemExit):
        main(["audit", str(copy.folder / "results")])
    assert "counts.npz" in capsys.readouterr().out


@pytest.mark.slow
def test_only_reading_needs_the_raw_data(copy):
    (copy.folder / "a.txt").unlink()
    printed = copy.snakemake("audit", config=config())
    assert "Audit passed" in printed
    assert "a.txt is not here" in printed
    refusal = copy.snakemake("series", config=config(), succeeds=False)
    assert "series.mine.path: there is no file a.txt" in refusal
    assert "Traceback" not in refusal


def test_a_large_file_is_hashed_again_only_once_it_has_changed(tmp_path, monkeypatch):
    monkeypatch.setattr(user_files, "_WORTH_REMEMBERING", 1)
    monkeypatch.setattr(user_files, "_SETTLED_NANOSECONDS", -(10**9))
    hashing = mock.Mock(wraps=user_files.file_sha256)
    monkeypatch.setattr(user_files, "file_sha256", hashing)
    path = tmp_path / "large"
    path.write_bytes(b"one")
    assert (
        len({UserFile.as_it_is(path).sha256(tmp_path) for _ in range(3)}) == hashing.call_count == 1
    )

    before = path.stat()
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_bytes(b"two")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert UserFile.as_it_is(path).sha256(tmp_path) == hashlib.sha256(b"two").hexdigest()


PARENT = """
import lagcount

rule everything:
    input: "memory/results/series/mine/summary.json"

rule record:
    output: "memory/data.txt"
    shell: "seq 1 50 > {output}"

module memory:
    snakefile: lagcount.snakefile()
    config: {"series": {"mine": {"path": "data.txt"}}}
    prefix: "memory"

use rule * from memory as lagcount_*

use rule count from memory as lagcount_count with:
    shadow: "minimal"
"""


@pytest.mark.slow
def test_it_is_a_module_of_another_workflow(tmp_path, capsys):
    (tmp_path / "Snakefile").write_text(PARENT)

    def snakemake(*arguments):
        command = [sys.executable, "-m", "snakemake", "-c2", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    log = snakemake()
    assert log.count("Made ") == 1
    assert "does not fit" not in log
    results = tmp_path / "memory/results"
    assert lagcount.load(results / "series/mine/summary.json").data["mean"] == 25.5
    assert "Nothing to be done" in snakemake("--dry-run")
    main(["audit", str(results)])
    assert "1 tensors" in capsys.readouterr().out
