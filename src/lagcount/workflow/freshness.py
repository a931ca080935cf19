"""An artifact is current only if its receipt records what the config and the inputs now ask for.

Snakemake goes by times, and by notes of its own in `.snakemake`. Times can go back, and the notes
can be lost. Receipts travel with the results.
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from lagcount.artifacts.receipts import Receipts


def request_of(arguments: Sequence[str]) -> str:
    """A digest of a job's arguments, which hold its inputs in order, its settings and its code."""
    kept = list(arguments)
    # No result depends on these.
    for flag in {"--threads", "--receipts"} & set(kept):
        del kept[kept.index(flag) : kept.index(flag) + 2]
    return hashlib.sha256(json.dumps(kept).encode()).hexdigest()


class Freshness:
    """Many jobs read one file, so each is hashed once for as long as this lives."""

    def __init__(self, receipts: Receipts) -> None:
        self._receipts, self._sha256 = receipts, cache(receipts.sha256)

    def why_stale(self, outputs: Iterable[Path], arguments: Sequence[str]) -> str | None:
        """An output that is gone counts too, since a temporary one may have served a later job."""
        for output in outputs:
            receipt = self._receipts.find(output)
            if receipt is None:
                if output.exists():
                    return "there is no record of how the output was made"
                continue
            if receipt.get("request") != request_of(arguments):
                return "the settings, the list of inputs or the code have changed"
            for name, digest in (receipt["files"] | receipt.get("input_hashes", {})).items():
                path = self._receipts.locate(name)
                if path.exists() and self._sha256(path) != digest:
                    return f"{path} has changed"
        return None
