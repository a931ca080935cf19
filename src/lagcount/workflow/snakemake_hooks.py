"""Every use of Snakemake's internals. They are why pyproject.toml caps its version.

It has no public way to mark a job as stale, to learn which locks are ours, or to act at the end of
a run from inside a module.
"""

import shlex
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import RerunTrigger
from snakemake.utils import format as fill_in

from lagcount.artifacts.manifest import write_manifest
from lagcount.artifacts.receipts import MANIFEST, Receipts
from lagcount.workflow.closing_lines import closing_lines
from lagcount.workflow.crash_recovery import claiming, take_over
from lagcount.workflow.freshness import why_stale


def is_module(workflow: Any) -> bool:
    return not workflow.modifier.is_main_snakefile()


def results_folder(workflow: Any) -> Path:
    """A module may have been given a prefix."""
    return Path(workflow.modifier.modify_path("results/"))


def install(workflow: Any, results: Path) -> None:
    """Call this while the Snakefile is read. The hooks go in once it has been read to its end."""
    if not workflow.is_main_process:
        return
    if workflow.dag_settings and not is_module(workflow):
        # Files are written whole or not at all, so what a killed run left unfinished can be redone.
        workflow.dag_settings.force_incomplete = True
    build_dag = workflow._build_dag

    def build_with_hooks() -> None:
        _mind_only_own_locks(workflow.persistence)
        # `--rerun-triggers mtime` is the user's way to keep results across a change.
        if RerunTrigger.PARAMS in workflow.rerun_triggers:
            _force_stale_jobs(workflow.dag, Receipts(results))
        _close_the_run(workflow, Receipts(results))
        build_dag()

    workflow._build_dag = build_with_hooks


def _force_stale_jobs(dag: Any, receipts: Receipts) -> None:
    update_needrun = dag.update_needrun
    checked: set[Any] = set()

    async def update_with_receipts(*arguments: Any, **options: Any) -> None:
        reasons: Counter[str] = Counter()
        for job in set(dag.jobs) - checked:
            checked.add(job)
            outputs = [Path(file) for file in job.output if receipts.covers(Path(file))]
            words = _step_arguments(job) if outputs else []
            if words and (reason := why_stale(receipts, outputs, words)):
                dag.forcefiles.update(job.output)
                reasons[reason] += 1
        for reason, jobs in sorted(reasons.items()):
            logger.info(f"lagcount forces {jobs} stale job{'s' * (jobs > 1)}: {reason}.")
        await update_needrun(*arguments, **options)

    dag.update_needrun = update_with_receipts


def _step_arguments(job: Any) -> list[str]:
    """What the script of a job will be given. Nothing for a job of another workflow."""
    if not (job.rule.shellcmd or "").startswith("{params.step:q}"):
        return []
    # Not `job.shellcmd`, which needs a job number that is not given out yet.
    names = {
        key: getattr(job, key) for key in ("input", "output", "params", "wildcards", "threads")
    }
    words = shlex.split(fill_in(job.rule.shellcmd.partition(" 2>&1 | tee ")[0], **names))
    return words[words.index("--code") :]


def _close_the_run(workflow: Any, receipts: Receipts) -> None:
    on_success = workflow._onsuccess

    def close(log: Any) -> None:
        dag = workflow.dag
        made, wanted = (
            [Path(file) for job in jobs for file in job.output if receipts.covers(Path(file))]
            for jobs in (dag.finished_jobs, dag.jobs)
        )
        if made:
            # Any target changes the results, and the manifest must follow.
            write_manifest(receipts.results / MANIFEST.name, receipts.results)
            logger.info("\n".join(["", *closing_lines(receipts, made, wanted), ""]))
        on_success(log)

    workflow._onsuccess = close


def _mind_only_own_locks(persistence: Any) -> None:
    """Snakemake ends a run by removing the whole folder of locks, whoever made them."""
    if not hasattr(persistence, "_lockfile"):
        return
    state, take_lock = Path(persistence.path), persistence.lock
    take_over(state)

    def delete_own_locks() -> None:
        while persistence._lockfile:
            Path(persistence._lockfile.popitem()[1]).unlink(missing_ok=True)

    @contextmanager
    def lock_and_claim() -> Iterator[None]:
        with take_lock(), claiming(state, map(Path, persistence._lockfile.values())):
            yield

    persistence._delete_locks, persistence.lock = delete_own_locks, lock_and_claim
