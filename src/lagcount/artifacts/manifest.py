"""`results/manifest.json`: every artifact with its hash and its origin.

Each job leaves a receipt for what it wrote, and the manifest gathers them. So a hash is always
that of the file as it was made, and a later run cannot vouch for a file that was changed since.
"""

from pathlib import Path
from typing import Any

from lagcount.artifacts.documents import read_json, write_json
from lagcount.artifacts.receipts import MANIFEST, RESULTS, Receipts
from lagcount.artifacts.software import code_version, package_versions


def write_manifest(path: Path = MANIFEST, results: Path = RESULTS) -> None:
    """From the receipts of the files that still exist. With no receipts, nothing is written."""
    receipts = Receipts(results)
    found = receipts.oldest_first()
    if path.exists() and not found:
        return
    artifacts = [receipt for receipt in found if receipts.locate(receipt["path"]).is_file()]
    # The jobs may have run in another environment than this.
    packages = (artifacts and artifacts[-1].get("packages")) or package_versions()
    for receipt in artifacts:
        if receipt.get("packages") == packages:
            del receipt["packages"]
    content = {**code_version(), "packages": packages}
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
