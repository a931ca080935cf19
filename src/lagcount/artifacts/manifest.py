"""`results/manifest.json`: every artifact with its hash and its origin.

Each job leaves a receipt for what it wrote, and the manifest gathers them. So a hash is always
that of the file as it was made, and a later run cannot vouch for a file that was changed since.
"""

import hashlib
import json
import os
import platform
import re
import subprocess
from collections.abc import Iterable, Iterator
from importlib import metadata as packaging
from pathlib import Path
from typing import Any

from lagcount.artifacts.atomic_write import write_text
from lagcount.artifacts.documents import read_json, write_json
from lagcount.artifacts.metadata import Parameters

RESULTS = Path("results")
MANIFEST = RESULTS / "manifest.json"
_RECEIPTS = RESULTS / ".receipts"
_PACKAGE = Path(__file__).resolve().parents[1]


def leave_receipts(rule: str, outputs: dict[Path, Parameters], inputs: Iterable[Path]) -> None:
    """For the outputs that lie in `results`."""
    kept = {
        path: parameters
        for path, parameters in outputs.items()
        if path.is_relative_to(RESULTS) and path != MANIFEST
    }
    origin: dict[str, Any] = {"rule": rule, "inputs": sorted(map(os.path.relpath, inputs))}
    origin |= code_version() if kept else {}
    for path, parameters in kept.items():
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        seeds = sorted(set(_seeds(parameters)))
        receipt = {"path": path.as_posix(), "sha256": digest, **origin, "parameters": parameters}
        receipt["seed"] = seeds if len(seeds) > 1 else next(iter(seeds), None)
        name = hashlib.sha256(path.as_posix().encode()).hexdigest()[:24]
        write_text(_RECEIPTS / f"{name}.receipt", json.dumps(receipt))


def write_manifest(path: Path = MANIFEST) -> None:
    """From the receipts of the files that still exist. With no receipts, nothing is written."""
    receipts = [json.loads(file.read_bytes()) for file in _RECEIPTS.glob("*.receipt")]
    artifacts = [receipt for receipt in receipts if Path(receipt["path"]).is_file()]
    if receipts or not path.exists():
        content = {**code_version(), "packages": _package_versions()}
        content["artifacts"] = sorted(artifacts, key=lambda receipt: receipt["path"])
        write_json(path, "manifest", {}, content)


def find_entry(path: Path) -> dict[str, Any] | None:
    """What the manifest of the folder around an artifact says about it."""
    for folder in path.resolve().parents:
        if (folder / MANIFEST.name).is_file():
            wanted = (RESULTS / path.resolve().relative_to(folder)).as_posix()
            artifacts = read_json(folder / MANIFEST.name, "manifest")[0]["artifacts"]
            return next((entry for entry in artifacts if entry["path"] == wanted), None)
    return None


def code_version() -> dict[str, Any]:
    """The commit of a checkout or of an install from git. None for any other install."""
    root = _PACKAGE.parents[1]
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
    installed = next(iter(packaging.distributions(name="lagcount")), None)
    origin = json.loads((installed and installed.read_text("direct_url.json")) or "{}")
    return {"commit": origin.get("vcs_info", {}).get("commit_id"), "uncommitted_changes": None}


def _package_versions() -> dict[str, str]:
    required = [line for line in packaging.requires("lagcount") or [] if "extra ==" not in line]
    names = ["lagcount", *(re.split(r"[^\w.-]", line)[0] for line in required)]
    return {"python": platform.python_version()} | {name: packaging.version(name) for name in names}


def _seeds(value: Any) -> Iterator[int]:
    if isinstance(value, dict):
        yield from [value["seed"]] if isinstance(value.get("seed"), int) else []
        value = list(value.values())
    for part in value if isinstance(value, list) else []:
        yield from _seeds(part)
