"""Runs on a copy of Snakemake whose source was edited, as a later release might do it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import snakemake

import lagcount

TARGET = "results/series/mine/series.npz"
CONFIG = '{"series": {"mine": {"path": "data.txt"}}}'
PARENT = f"""
import lagcount

module memory:
    snakefile: lagcount.snakefile()
    config: {CONFIG}

use rule * from memory as lagcount_*
"""


def run_on_edited_snakemake(folder, edits, *arguments):
    """`python -m` finds the copy in the folder before the installed package."""
    copy = shutil.copytree(Path(snakemake.__file__).parent, folder / "snakemake")
    for old, new in edits.items():
        files = [file for file in copy.rglob("*.py") if re.search(old, file.read_text())]
        assert files, f"Snakemake's source no longer has {old}"
        for file in files:
            file.write_text(re.sub(old, new, file.read_text()))
    (folder / "data.txt").write_text("3\n1\n4\n1\n5\n9\n")
    (folder / "mine.yaml").write_text(CONFIG)
    command = [sys.executable, "-m", "snakemake", TARGET, "-c1", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (folder / TARGET).exists()
    assert not list(folder.glob(".snakemake/locks/*"))
    assert "Traceback" not in done.stderr
    return done.stderr


def renamed(name):
    return {rf"\b{name}\b": "renamed"}


CHANGES = {
    "no _build_dag": (renamed("_build_dag"), "'_build_dag'.*stale result.*--unlock"),
    "no is_main_snakefile": (renamed("is_main_snakefile"), "'is_main_snakefile'.*no prefix"),
    "no force_incomplete": (renamed("force_incomplete"), "'force_incomplete'.*--rerun-incomplete"),
    "no forcefiles": (renamed("forcefiles"), "'forcefiles'.*stale result"),
    "no finished_jobs": (renamed("finished_jobs"), "'finished_jobs'.*no closing lines"),
    "no local_exec": (
        {r"(def |self\.|workflow\.)local_exec\b": r"\1renamed"},
        "'local_exec'.*Python of its own",
    ),
    "no DefaultFormatter": (renamed("DefaultFormatter"), "'DefaultFormatter'.*failed job"),
    "no _delete_locks": (renamed("_delete_locks"), "'_delete_locks'.*--unlock"),
    "another signature": (
        {r"def _delete_locks\(self": r"\g<0>, why", r"self\._delete_locks\(": r"\g<0>'done'"},
        r"_delete_locks takes \(why\).*--unlock",
    ),
    "no longer async": (
        {r"async def update_needrun\(self": r"def update_needrun(self, *a, **k):\n"
         r"        return self.inner(*a, **k)\n    async def inner(self"},
        "update_needrun is not async.*stale result",
    ),
    "locks that fail in use": (
        {
            r"_lockfile = dict\(\)": "_lockfile = []",
            r"_lockfile\[lock_type\] = lockfile": "_lockfile.append(lockfile)",
            r"_lockfile\.values\(\)": "_lockfile",
        },
        "'values'.*--unlock",
    ),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize(("edits", "message"), CHANGES.values(), ids=CHANGES)
def test_a_changed_internal_costs_one_line(tmp_path, edits, message):
    # A result without a receipt is stale, so that there is a job to force.
    (tmp_path / TARGET).parent.mkdir(parents=True)
    (tmp_path / TARGET).touch()
    os.utime(tmp_path / TARGET, (0, 10**9))
    arguments = "--snakefile", lagcount.snakefile(), "--configfile", "mine.yaml"
    log = run_on_edited_snakemake(tmp_path, edits, *arguments)
    (line,) = re.findall("lagcount does not fit.*", log)
    assert re.search(message, line)
    assert lagcount.load(tmp_path / TARGET).kind == "series"
    assert (tmp_path / "results/manifest.json").exists() == ("no closing lines" not in line)


@pytest.mark.slow
def test_a_module_goes_on_without_its_hook_at_the_end(tmp_path):
    (tmp_path / "Snakefile").write_text(PARENT)
    log = run_on_edited_snakemake(tmp_path, renamed("_onsuccess"))
    (line,) = re.findall("lagcount does not fit.*", log)
    assert re.search("'_onsuccess'.*no closing lines", line)
