"""The Python that runs a job: this one, or that of the conda environment."""

import hashlib
import sys
from contextlib import suppress
from pathlib import Path

from lagcount.artifacts.software import PACKAGE
from lagcount.workflow import warm_client


def job_python(in_conda: bool, is_brief: bool = False) -> list[str]:
    """A long job starts afresh, so that Snakemake's benchmark sees its memory."""
    if not in_conda:
        return [sys.executable, *["-I", "-S", warm_client.__file__] * is_brief]
    # The environment holds the dependencies only. An installed lagcount has other versions of them
    # beside it, which must stay off the path, so it is reached through a link.
    folder = Path(".snakemake/lagcount", hashlib.sha256(bytes(PACKAGE)).hexdigest()[:16]).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        (folder / "lagcount").symlink_to(PACKAGE)
    # Snakemake takes PYTHONPATH out of the environment of such a job.
    return ["env", f"PYTHONPATH={folder}", "python"]
