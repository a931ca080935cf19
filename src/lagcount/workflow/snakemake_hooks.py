"""What lagcount needs of Snakemake's internals. Each use checks that it fits.

Snakemake has no public way to mark a job as stale, to learn which locks are ours, or to act at the
end of a run from inside a module.
"""

import shlex
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import RerunTrigger
from snakemake.utils import format as fill_in

from lagcount.artifacts.manifest import write_manifest
from lagcount.artifacts.receipts import MANIFEST, Receipts
from lagcount.workflow import warm_server
from lagcount.workflow.closing_lines import closing_lines
from lagcount.workflow.crash_recovery import claiming, take_over
from lagcount.workflow.freshness import Freshness
from lagcount.workflow.short_log import mend_short_log
from lagcount.workflow.snakemake_fit import Feature, checked_method

_NO_FRESHNESS = "a stale result may be kept unless you give --forceall"
_NO_LOCKS = "a killed run needs --unlock, and a run's end may unlock other workflows here"
_NO_RERUN = "unfinished jobs need --rerun-incomplete"
_NO_CLOSING = "there are no closing lines, and only the rule write_manifest updates the manifest"


def placement(workflow: Any) -> tuple[bool, Path]:
    """Whether lagcount is a module, and its folder of results, which may then have a prefix."""
    with Feature("it acts as the main workflow even in a module, with no prefix").if_it_fits():
        modifier = workflow.modifier
        return not modifier.is_main_snakefile(), Path(modifier.modify_path("results/"))
    return False, Path("results")


def install(workflow: Any, results: Path, is_module: bool) -> None:
    """Call this while the Snakefile is read. The hooks go in once it has been read to its end."""

    def build_with_hooks(*arguments: Any, **options: Any) -> Any:
        _mind_only_own_locks(workflow)
        _force_stale_jobs(workflow, Receipts(results))
        _warn_of_remote_storage(workflow)
        if is_module:
            _close_from_a_module(workflow, results)
        else:
            _rerun_incomplete_jobs(workflow)
        return build_dag(*arguments, **options)

    losses = _NO_FRESHNESS, _NO_LOCKS, _NO_CLOSING if is_module else _NO_RERUN
    with Feature("; ".join(losses)).if_it_fits():
        if not workflow.is_main_process:
            return
        # Each `use rule` reads a module's Snakefile again.
        hooked = vars(workflow).setdefault("_lagcount_results", set())
        if results in hooked:
            return
        hooked.add(results)
        build_dag = checked_method(workflow, "_build_dag")
        workflow._build_dag = build_with_hooks
    if not is_module:
        mend_short_log(workflow)


def start_the_warm_server(workflow: Any) -> None:
    """Not for a scheduler's jobs, which would escape their allocation on this host."""
    jobs = 0
    with Feature("each job starts a Python of its own").if_it_fits():
        jobs = len(list(workflow.dag.needrun_jobs())) if workflow.local_exec else 0
    warm_server.start(jobs)


def close_the_run(workflow: Any, results: Path) -> None:
    """Any target changes the results, so the manifest must follow. Then say what was made."""
    receipts, made = Receipts(results), []
    with Feature(_NO_CLOSING).if_it_fits():
        wanted = _results_of(workflow.dag.jobs, receipts)
        made = [] if workflow.touch else _results_of(workflow.dag.finished_jobs, receipts)
    # With remote storage they have gone there already.
    if any(map(Path.exists, made)):
        write_manifest(results / MANIFEST.name, results)
        logger.info("\n".join(["", *closing_lines(receipts, made, wanted), ""]))


def close_a_failed_run(results: Path) -> None:
    """Some jobs may have finished, and those that failed have lost their old outputs."""
    if Receipts(results).folder.is_dir():
        write_manifest(results / MANIFEST.name, results)


def _results_of(jobs: Iterable[Any], receipts: Receipts) -> list[Path]:
    return [Path(file) for job in jobs for file in job.output if receipts.covers(Path(file))]


def _close_from_a_module(workflow: Any, results: Path) -> None:
    """Snakemake calls the `onsuccess` and the `onerror` of the main Snakefile only."""

    def close(*arguments: Any, **options: Any) -> None:
        close_the_run(workflow, results)
        on_success(*arguments, **options)

    def close_on_error(*arguments: Any, **options: Any) -> None:
        close_a_failed_run(results)
        on_error(*arguments, **options)

    with Feature(_NO_CLOSING).if_it_fits():
        on_success = checked_method(workflow, "_onsuccess", arguments=1)
        on_error = checked_method(workflow, "_onerror", arguments=1)
        workflow._onsuccess, workflow._onerror = close, close_on_error


def _rerun_incomplete_jobs(workflow: Any) -> None:
    """Files are written whole or not at all, so what a killed run left unfinished can be redone.

    `rerun-incomplete` in the default profile would be lost whenever another one takes its place.
    """
    with Feature(_NO_RERUN).if_it_fits():
        # Reading it first fails if the setting is gone.
        if not workflow.dag_settings.force_incomplete:
            workflow.dag_settings.force_incomplete = True


def _warn_of_remote_storage(workflow: Any) -> None:
    """Snakemake brings back only the outputs that a rule names, and receipts are none."""
    with Feature("it cannot tell whether receipts come back").if_it_fits():
        if workflow.storage_settings.default_storage_provider:
            logger.warning(
                f"lagcount's receipts do not reach remote storage, so {_NO_FRESHNESS}, and there "
                "is no manifest to audit."
            )


def _force_stale_jobs(workflow: Any, receipts: Receipts) -> None:
    feature = Feature(_NO_FRESHNESS)
    checked: set[Any] = set()

    def unchecked_steps() -> Iterator[tuple[Any, list[Path], list[str]]]:
        for job in set(dag.jobs) - checked:
            checked.add(job)
            outputs = _results_of([job], receipts)
            if outputs and (words := _step_arguments(job)):
                yield job, outputs, words

    async def update_with_receipts(*arguments: Any, **options: Any) -> None:
        steps = []
        with feature.if_it_fits():
            steps = list(unchecked_steps())
        reasons: Counter[str] = Counter()
        freshness = Freshness(receipts)
        for job, outputs, words in steps:
            if reason := freshness.why_stale(outputs, words):
                with feature.if_it_fits():
                    dag.forcefiles.update(job.output)
                    reasons[reason] += 1
        for reason, jobs in sorted(reasons.items()):
            logger.info(f"lagcount forces {jobs} stale job{'s' * (jobs > 1)}: {reason}.")
        await update_needrun(*arguments, **options)

    with feature.if_it_fits():
        # `--rerun-triggers mtime` is the user's way to keep results across a change.
        if RerunTrigger.PARAMS in workflow.rerun_triggers:
            dag = workflow.dag
            update_needrun = checked_method(dag, "update_needrun", is_async=True)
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


def _mind_only_own_locks(workflow: Any) -> None:
    """Snakemake ends a run by removing the whole folder of locks, whoever made them."""
    feature = Feature(_NO_LOCKS)

    def own_locks() -> list[Path]:
        return [Path(file) for file in persistence._lockfile.values()]

    def delete_own_locks(*arguments: Any, **options: Any) -> None:
        with feature.if_it_fits():
            for file in own_locks():
                file.unlink(missing_ok=True)
            persistence._lockfile.clear()
        if not feature.fits:
            delete_all_locks(*arguments, **options)

    @contextmanager
    def lock_and_claim(*arguments: Any, **options: Any) -> Iterator[None]:
        with take_lock(*arguments, **options), ExitStack() as claim:
            with feature.if_it_fits():
                claim.enter_context(claiming(state, own_locks()))
            yield

    with feature.if_it_fits():
        persistence = workflow.persistence
        state = Path(persistence.path)
        take_lock = checked_method(persistence, "lock")
        delete_all_locks = checked_method(persistence, "_delete_locks")
        take_over(state)
        persistence._delete_locks, persistence.lock = delete_own_locks, lock_and_claim
