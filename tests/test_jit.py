import os
import shutil
import subprocess
import sys

from conftest import ROOT


def test_jobs_that_start_together_share_a_cache_outside_a_read_only_install(tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    # A file in its place blocks a folder even for root, whom permissions do not stop.
    for blocked in [
        tmp_path / "home",
        *(init.with_name("__pycache__") for init in tmp_path.rglob("__init__.py")),
    ]:
        blocked.touch()
    folders = {"PYTHONPATH": "src", "HOME": "home", "XDG_CACHE_HOME": "home", "TMPDIR": "."}
    environment = os.environ | {key: str(tmp_path / name) for key, name in folders.items()}
    environment |= {"NUMBA_DEBUG_CACHE": "1", "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-c", "import lagcount; print(lagcount.simulate('ou', length=1))"]
    jobs = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(3)
    ]
    printed = [job.communicate()[0] for job in jobs]
    assert [job.returncode for job in jobs] == [0, 0, 0]
    assert len({text.splitlines()[-1] for text in printed}) == 1
    assert 2 * "".join(printed).count("data saved") == "".join(printed).count("data loaded") > 0
