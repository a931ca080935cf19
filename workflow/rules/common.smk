# The validated config, and what the rules share.

import inspect
import json
import re
import sys
from pathlib import Path

import yaml
from snakemake.settings.types import DeploymentMethod
from snakemake.utils import update_config

from lagcount import snakefile
from lagcount.artifacts.file_names import ESTIMATE_FILES
from lagcount.artifacts.receipts import Receipts
from lagcount.calibration.study_design import PARTS
from lagcount.errors import InputError
from lagcount.processes import MODELS
from lagcount.replication.captions import CAPTIONS
from lagcount.workflow import catalogue
from lagcount.workflow import job_demands
from lagcount.workflow import result_paths
from lagcount.workflow import snakemake_hooks
from lagcount.workflow.code_inputs import code_digest
from lagcount.workflow.config import Series
from lagcount.workflow.config import parse_config
from lagcount.workflow.job_python import job_python

# The scripts of a remote module are those of the installed library.
ROOT = Path(str(workflow.current_basedir)).parents[1]
ROOT = ROOT if ROOT.is_absolute() else Path(snakefile()).parent
ENVIRONMENT = str(ROOT / "envs" / "lagcount.yaml")
IN_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
IS_MODULE, RESULTS = snakemake_hooks.placement(workflow)
snakemake_hooks.install(workflow, RESULTS, IS_MODULE)


onstart:
    if not IN_CONDA:
        snakemake_hooks.start_the_warm_server(workflow)


onsuccess:
    snakemake_hooks.close_the_run(workflow, RESULTS)


onerror:
    snakemake_hooks.close_a_failed_run(RESULTS)


def checked(check):
    """End the run with one message if the config is at fault."""
    try:
        return check()
    except InputError as error:
        print(f"error in the config: {error}", file=sys.stderr)
        sys.exit(2)


def with_defaults(changes):
    """Snakemake skips `configfile` in a module that is given a config."""
    defaults = yaml.safe_load((ROOT / "config.yaml").read_text())
    update_config(defaults, changes)
    return defaults


CONFIG = checked(lambda: parse_config(with_defaults(config) if IS_MODULE else config, CHANGES))
SIMULATIONS = {
    key: (case, replicate)
    for case in CONFIG.buildable
    for replicate, key in enumerate(result_paths.series_keys(case))
}
ANALYSES = result_paths.analyses(CONFIG)
SHARDED = {key: job.estimation.shards for key, job in ANALYSES.items() if job.estimation.shards > 1}
EVERY_PROCESS = "All processes"
LAG_KEYS = {"max_lag", "lags", "log_lags"}
LEADS = list(CONFIG.leads.values())
ENSEMBLES = {result_paths.ensemble_key(case): case for case in CONFIG.buildable}
DRAWINGS = catalogue.drawings(CONFIG)
WITH_ENSEMBLES = catalogue.ensemble_drawings(CONFIG)
MODEL_FILES = {name: Path(inspect.getfile(model)) for name, model in MODELS.items()}


def one_of(names):
    """A wildcard that matches only what the config defines."""
    return "|".join(map(re.escape, sorted(names))) or "(?!)"


wildcard_constraints:
    simulation=one_of(SIMULATIONS),
    analysis=one_of(ANALYSES),
    process=one_of(CONFIG.cases),
    ensemble=one_of(ENSEMBLES),
    sweep=one_of(CONFIG.sweeps),
    series=one_of(CONFIG.series),
    figure=one_of(DRAWINGS),


def step(name, case_of=None):
    """The command of a script. A job for one case does not depend on the other processes' code."""
    script = ROOT / "scripts" / f"{name}.py"

    # Snakemake does not watch a param that takes `resources`, so a moved folder reruns nothing.
    def command(wildcards, resources):
        others = ()
        if case_of:
            others = set(MODEL_FILES.values()) - {MODEL_FILES[case_of(wildcards).process.model]}
        code = code_digest(script, frozenset(others))
        places = "--results", RESULTS, "--receipts", Receipts(RESULTS).folder.absolute()
        python = job_python(IN_CONDA, job_demands.is_brief(resources.get("runtime")))
        return [*python, script, "--code", code, *places]

    return command


def files_of_series(wildcards):
    series = CONFIG.series[wildcards.series]
    # A rule of the workflow around a module may be about to make them.
    if not IS_MODULE:
        checked(series.check_files_exist)
    return series.paths


def asking(demand=lambda wildcards: job_demands.Demand()):
    """The resources of a job, from a function that gives its `Demand`."""
    return {
        "mem_mb": lambda wildcards, attempt: demand(wildcards).mem_mb(attempt),
        "runtime": lambda wildcards, attempt: demand(wildcards).runtime(attempt),
    }


def reported(files, process, topic):
    """The files, with those that a browser shows marked for Snakemake's report."""
    caption = str(ROOT / "workflow" / "report" / "caption.rst")
    marks = {"caption": caption, "category": process, "subcategory": topic}
    return [report(file, **marks) if file.endswith((".png", ".html")) else file for file in files]


def subject_of_figure(wildcards):
    cases = DRAWINGS[wildcards.figure].cases
    return (
        cases[0].family_title
        if wildcards.figure.startswith(f"{cases[0].family}_")
        else EVERY_PROCESS
    )


def subject_of_model(wildcards):
    job = ANALYSES[wildcards.analysis]
    return "Your series" if isinstance(job, Series) else job.family_title


def topic_of_model(wildcards):
    job = ANALYSES[wildcards.analysis]
    return job.name if isinstance(job, Series) else "Model"


def options_of_model(wildcards):
    job = ANALYSES[wildcards.analysis]
    options = job.extras.of_the_fit if isinstance(job, Series) else {}
    return " ".join(f"--{key} {value}" for key, value in options.items())


def simulating_series(wildcards):
    case, _ = SIMULATIONS[wildcards.simulation]
    return job_demands.simulating(case, case.simulation.length)


def simulating_ensemble(wildcards):
    case = ENSEMBLES[wildcards.ensemble]
    return job_demands.simulating(case, case.ensemble_paths * int(case.estimation.chosen_lags[-1]))
