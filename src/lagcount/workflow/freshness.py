"""An artifact is current only if its receipt records what the config and the inputs now ask for.

Snakemake goes by times, and by notes of its own in `.snakemake`. Times can go back, and the notes
can be lost. Receipts travel with the results.
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from lagcount.artifacts.receipts import Receipts
from lagcount.artifacts.user_files import UserFile


def request_of(arguments: Sequence[str]) -> str:
    """A digest of a job's arguments, which hold its inputs in order, its settings and its code."""
    kept = list(arguments)
    if "--threads" in kept:
        # No result depends on it.
        del kept[kept.index("--threads") : kept.index("--threads") + 2]
    return hashlib.sha256(json.dumps(kept).encode()).hexdigest()


def why_stale(receipts: Receipts, outputs: Iterable[Path], arguments: Sequence[str]) -> str | None:
    """An output that is gone counts too, since a temporary one may have served a later job."""
    for output in outputs:
        receipt = receipts.find(output)
        if receipt is None:
            if output.exists():
                return "there is no record of how the output was made"
            continue
        if receipt.get("request") != request_of(arguments):
            return "the settings, the list of inputs or the code have changed"
        for name, digest in receipt["files"].items():
            path = receipts.locate(name)
            if path.exists() and UserFile.as_it_is(path).sha256(receipts.folder) != digest:
                return f"{path} has changed"
    return None
