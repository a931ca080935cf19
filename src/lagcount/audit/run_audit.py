"""Run every check on a results folder, and say what was found."""

from collections.abc import Callable, Iterator
from pathlib import Path

from lagcount.audit.latex_checks import latex_faults, latex_tables
from lagcount.audit.number_checks import TOLERANCE, number_faults
from lagcount.audit.results_folder import Folder

Faults = Iterator[tuple[str, str]]


def report(root: Path) -> None:
    """Print a short verdict. Exit with status 1 if anything fails, naming each file."""
    folder = Folder(root)
    tensors = [name for name in folder.entries if name.endswith("/counts.npz")]
    tables = latex_tables(folder)
    # The numbers of a changed file prove nothing, and would blame the files made from it.
    faults = list(folder.hash_faults()) or [
        *_guarded(number_faults, folder, tensors),
        *_guarded(latex_faults, folder, tables),
    ]
    for name, fault in faults:
        print(
            f"{folder.path(name)} {'' if fault.startswith(('is ', 'has ')) else 'fails: '}{fault}"
        )
    if unlisted := folder.unlisted():
        print(f"Not in the manifest, so not checked: {len(unlisted)} files, such as {unlisted[0]}.")
    if faults:
        print(f"Audit FAILED: {len({name for name, _ in faults})} of {len(folder.entries)} files.")
        raise SystemExit(1)
    print(
        f"Audit passed. {len(folder.entries)} files match their hashes. {len(tensors)} tensors and "
        f"their tables recompute from the series, to {TOLERANCE:g} of the variance. {len(tables)} "
        "LaTeX tables match their Parquet."
    )


def _guarded(check: Callable[[Folder, str], Faults], folder: Folder, names: list[str]) -> Faults:
    for name in names:
        try:
            yield from check(folder, name)
        except Exception as error:
            # Whatever stops a check, the file has not passed it.
            yield name, f"could not be checked ({type(error).__name__}: {error})"
