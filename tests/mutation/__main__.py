"""How many of the random changes to the source that alter a result do the tests catch?

    uv run --group mutation python tests/mutation

The changes are made to a copy of src/. It needs a system that can fork.
"""

import argparse
import json
import multiprocessing
import os
import shutil
import sys
import tempfile
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from itertools import islice
from pathlib import Path

from mutants import Mutant, named_faults, random_mutants

ROOT = Path(__file__).resolve().parents[2]


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--count", type=int, default=150, help="stop once this many have changed a result")
    add("--seed", type=int, default=0, help="of the draw")
    add("--jobs", type=int, default=1, help="mutants to try at a time")
    add("--source", nargs="+", default=["estimates", "dynamics"], help="folders to mutate")
    add("--tests", nargs="+", default=["estimates", "dynamics", "analysis"], help="folders to run")
    add("--log", type=Path, default=ROOT / "logs/mutation.jsonl", help="gets a line a mutant")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--survivors", action="store_true", help="try only the survivors in the log again")
    mode("--faults", action="store_true", help="fail unless each of faults.toml is caught")
    return parser.parse_args()


def outcomes(attempt, mutants, jobs):
    """In the order of the draw, so that the number of jobs changes nothing."""
    mutants, waiting = iter(mutants), deque()
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"))
    try:
        while True:
            for mutant in islice(mutants, 4 * jobs - 3 - len(waiting)):
                waiting.append((mutant, pool.submit(attempt, mutant)))
            if not waiting:
                return
            mutant, future = waiting.popleft()
            yield mutant, future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def read_log(path):
    """The last outcome of each mutant."""
    rows = map(json.loads, path.read_text().splitlines())
    return {Mutant(**row.pop("mutant")): row for row in rows}


def report(results, is_caught):
    changed = {mutant: row for mutant, row in results.items() if row["effect"] != "none"}
    for mutant, row in changed.items():
        if not is_caught(row):
            print("\nCaught only by the table:" if row["killer"] else "\nSurvived:", mutant)
    print(f"\n{len(changed)} of {len(results)} mutants changed a result.")
    quiet = [row for row in changed.values() if row["effect"] == "change"]
    for name, rows in ("Of those", list(changed.values())), ("Of those with no crash", quiet):
        if rows:
            alone = sum(map(is_caught, rows))
            at_all = sum(bool(row["killer"]) for row in rows)
            print(
                f"{name}, {alone} of {len(rows)} ({alone / len(rows):.0%}) are caught without the "
                f"table of recorded results, and {at_all} ({at_all / len(rows):.0%}) with it."
            )


def main(arguments):
    import trial

    def is_caught(row):
        return bool(row["killer"]) and not row["killer"].startswith(trial.TABLE)

    results = read_log(arguments.log) if arguments.survivors else {}
    if arguments.faults:
        mutants = list(named_faults(trial.PACKAGE))
    elif arguments.survivors:
        mutants = [
            m for m, row in results.items() if row["effect"] != "none" and not is_caught(row)
        ]
    else:
        mutants = random_mutants(trial.PACKAGE, arguments.source, arguments.seed)
    trial.prepare([f"tests/{folder}" for folder in arguments.tests])

    attempt, changed = partial(trial.try_mutant, probe=not arguments.faults), 0
    arguments.log.parent.mkdir(parents=True, exist_ok=True)
    path = Path(os.devnull) if arguments.faults else arguments.log
    with path.open("a" if arguments.survivors else "w") as log:
        for mutant, row in outcomes(attempt, mutants, arguments.jobs):
            results[mutant] = row
            print(json.dumps({"mutant": asdict(mutant)} | row), file=log, flush=True)
            if row["effect"] != "none":
                changed += 1
                print(f"{changed:3} {mutant.file}:{mutant.line}", row["killer"], flush=True)
            if changed == arguments.count:
                break
    report(results, is_caught)
    return int(arguments.faults and not all(map(is_caught, results.values())))


if __name__ == "__main__":
    options = parse_arguments()
    options.log = options.log.resolve()
    os.chdir(ROOT)
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    with tempfile.TemporaryDirectory() as scratch:
        # The copy keeps the times of the files, so numba's cache holds for it too.
        sys.path.insert(0, str(shutil.copytree(ROOT / "src", Path(scratch, "src"))))
        sys.exit(main(options))
