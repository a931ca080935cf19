"""The code and the packages that this process runs on."""

import json
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata as packaging
from pathlib import Path
from typing import Any

from lagcount import __version__

PACKAGE = Path(__file__).resolve().parents[1]
# Not from lagcount's own metadata, since in a conda environment it is only on the path.
DEPENDENCIES = (
    "cftime", "h5netcdf", "h5py", "jinja2", "joblib", "llvmlite", "matplotlib", "numba", "numpy",
    "pandas", "pyarrow", "pydantic", "python-calamine", "pyyaml", "scipy", "snakemake",
    "threadpoolctl", "tqdm", "xarray",
)  # fmt: skip


def code_version() -> dict[str, Any]:
    """The commit of a checkout or of an install from git. None for any other install."""
    root = PACKAGE.parents[1]
    if (root / ".git").exists() and (root / "Snakefile").exists():
        try:
            commit, changes = (
                subprocess.check_output(
                    ["git", "--no-optional-locks", *words],
                    cwd=root,
                    text=True,
                    stderr=subprocess.DEVNULL,
                )
                for words in (
                    ["rev-parse", "HEAD"],
                    ["status", "--porcelain", "--untracked-files=no"],
                )
            )
        except (OSError, subprocess.CalledProcessError):
            return {"commit": None, "uncommitted_changes": None}
        return {"commit": commit.strip(), "uncommitted_changes": bool(changes)}
    installed = next(
        iter(packaging.distributions(name="lagcount", path=[str(PACKAGE.parent)])), None
    )
    origin = json.loads((installed and installed.read_text("direct_url.json")) or "{}")
    return {"commit": origin.get("vcs_info", {}).get("commit_id"), "uncommitted_changes": None}


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "lagcount": __version__}
    for name in DEPENDENCIES:
        with suppress(packaging.PackageNotFoundError):
            versions[name] = packaging.version(name)
    return versions
