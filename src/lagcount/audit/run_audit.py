"""Run every check on a results folder, and say what was found and what was not checked."""

import textwrap
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from lagcount.audit import replication_checks
from lagcount.audit.column_checks import check_cross, check_derived
from lagcount.audit.findings import TOLERANCE, Findings
from lagcount.audit.latex_checks import LATEX_RULES, check_latex
from lagcount.audit.model_checks import check_model
from lagcount.audit.question_checks import check_shells
from lagcount.audit.results_folder import DATA_SUFFIXES, Folder
from lagcount.audit.series_checks import check_series
from lagcount.audit.summary_checks import check_overview

Check = Callable[[Findings, str], None]

# By the rule that wrote a file, and its suffix.
_CHECKS: dict[tuple[str, str], Check] = {
    ("count", ".npz"): check_series,
    ("merge_shards", ".npz"): check_series,
    ("summarize", ".parquet"): check_overview,
    ("derive", ".parquet"): check_derived,
    ("cross", ".parquet"): check_cross,
    ("fit_model", ".json"): check_model,
    ("compare", ".npz"): replication_checks.check_comparison,
    ("simulate_ensemble", ".npz"): check_shells,
    ("tabulate_process", ".parquet"): replication_checks.check_table,
    ("summarise_sweep", ".parquet"): replication_checks.check_sweep,
    ("judge_claims", ".parquet"): replication_checks.check_claims,
    **{(rule, ".tex"): check_latex for rule in LATEX_RULES},
}
_WIDTH = 100


def report(root: Path) -> None:
    """Print a verdict. Exit with status 1 if anything fails, naming each file."""
    folder = Folder(root)
    findings, sources = Findings(folder), list(folder.user_files())
    checks = {
        name: check
        for name, entry in folder.entries.items()
        if (check := _CHECKS.get((entry["rule"], Path(name).suffix)))
    }
    findings.faults += [*folder.hash_faults(), *folder.origin_faults()]
    # The numbers of a changed file prove nothing, and would blame the files made from it.
    if not findings.faults:
        for name, check in checks.items():
            _run(check, findings, name)
        _print_limits(findings, set(checks), {path for _, path, same in sources if same is None})
    # A file with a wrong number is the cause, and those that were made from it only follow.
    findings.faults += [] if findings.faults else folder.stale_faults()
    findings.faults += [
        (name, f"is stale: {path} has changed since it was read. Run the workflow again")
        for name, path, same in sources
        if same is False
    ]
    for name, fault in findings.faults:
        print(
            f"{folder.path(name)} {'' if fault.startswith(('is ', 'has ')) else 'fails: '}{fault}"
        )
    if failed := {name for name, _ in findings.faults}:
        print(f"Audit FAILED: {len(failed)} of {len(folder.entries)} files.")
        raise SystemExit(1)
    done = Counter(checks.values())
    print(
        f"Audit passed. {len(folder.entries)} files match their hashes. "
        f"{done[check_series]} tensors and their tables recompute from the series, to "
        f"{TOLERANCE:g} of the variance. {done[check_latex]} LaTeX tables match their Parquet."
        + f" The implied timescales of {done[check_model]} models recompute."
        * (check_model in done)
        + " The formulas and cross-correlations recompute from their columns."
        * bool({check_derived, check_cross} & done.keys())
    )


@np.errstate(all="ignore")
def _run(check: Check, findings: Findings, name: str) -> None:
    try:
        check(findings, name)
    except Exception as error:
        # Whatever stops a check, the file has not passed it.
        findings.faults.append((name, f"could not be checked ({type(error).__name__}: {error})"))


def _print_limits(findings: Findings, checked: set[str], moved: set[Path]) -> None:
    folder, (consistent, unchecked) = findings.folder, findings.unreached()
    documents = Counter(Path(name).suffix for name in folder.entries.keys() - checked)
    if listed := [
        f"{n} {suffix}" for suffix, n in sorted(documents.items()) if suffix not in DATA_SUFFIXES
    ]:
        unchecked.append(f"the content of figures, pages and other documents: {', '.join(listed)}")
    others = [
        f"{path} is not here, so the series could not be checked against it"
        for path in sorted(moved)
    ]
    if unlisted := folder.unlisted():
        others.append(f"Not in the manifest: {len(unlisted)} files, such as {unlisted[0]}")
    sections = {
        "Not recomputed, but consistent with the other numbers:": consistent,
        "Not checked, but for the hash:": unchecked,
        "Not checked at all:": others,
    }
    for title, lines in sections.items():
        if lines:
            print(title, *(_wrapped(line) for line in lines), "", sep="\n")


def _wrapped(line: str) -> str:
    return textwrap.fill(
        line,
        _WIDTH,
        initial_indent="  ",
        subsequent_indent="      ",
        break_long_words=False,
        break_on_hyphens=False,
    )
