# The validated config, and what the rules share.

import inspect
import json
import os
import re
import sys
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from lagcount.artifacts.file_names import ESTIMATE_FILES
from lagcount.artifacts.manifest import write_manifest as gather_receipts
from lagcount.calibration.study_design import PARTS
from lagcount.errors import InputError
from lagcount.replication.captions import CAPTIONS
from lagcount.processes import MODELS
from lagcount.workflow import catalogue
from lagcount.workflow import job_demands
from lagcount.workflow import result_paths
from lagcount.workflow.config import parse_config
from lagcount.workflow.crash_recovery import take_over
from lagcount.workflow.code_inputs import sources

try:
    CONFIG = parse_config(config)
except InputError as error:
    print(f"error in the config: {error}", file=sys.stderr)
    sys.exit(2)

# Files are written whole or not at all, so whatever a killed run left unfinished can be redone.
if workflow.is_main_process:
    RUNNING = take_over(Path(".snakemake"))
    if workflow.dag_settings:
        workflow.dag_settings.force_incomplete = True

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "envs" / "lagcount.yaml")
# The conda environment holds the dependencies only, and takes lagcount itself from the checkout.
IN_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
IN_CONDA &= (ROOT / "src").is_dir()
if IN_CONDA:
    os.environ.update(PYTHONPATH=str(ROOT / "src"))

SIMULATIONS = {
    key: (case, replicate)
    for case in CONFIG.cases.values()
    for replicate, key in enumerate(result_paths.series_keys(case))
}
ANALYSES = result_paths.analyses(CONFIG)
SHARDED = {key: job.estimation.shards for key, job in ANALYSES.items() if job.estimation.shards > 1}
EVERY_PROCESS = "All processes"
LAG_KEYS = {"max_lag", "lags", "log_lags"}
LEADS = list(CONFIG.leads.values())
ENSEMBLES = {result_paths.ensemble_key(case): case for case in LEADS}
DRAWINGS = catalogue.drawings(CONFIG)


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


def shortened(path):
    """A path inside the working folder, without that folder."""
    return os.path.relpath(path) if Path(path).is_relative_to(Path.cwd()) else str(path)


def step(name):
    """A script and the modules that it imports, as inputs, so that an edit reruns its jobs."""
    script = ROOT / "scripts" / f"{name}.py"
    return {"script": shortened(script), "code": sorted(map(shortened, sources(script)))}


def interpreter(wildcards, resources):
    """The Python for a job. Taking `resources` keeps a moved environment from rerunning jobs."""
    return "python" if IN_CONDA else sys.executable


def code_of_one_process(name, case):
    """The modules of a step, less those of the other processes."""
    others = {shortened(inspect.getfile(model)) for model in MODELS.values()}
    others.discard(shortened(inspect.getfile(type(case.process))))
    return [path for path in step(name)["code"] if path not in others]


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


def simulating_series(wildcards):
    case, _ = SIMULATIONS[wildcards.simulation]
    return job_demands.simulating(case, case.simulation.length)


def simulating_ensemble(wildcards):
    case = ENSEMBLES[wildcards.ensemble]
    return job_demands.simulating(case, case.ensemble_paths * int(case.estimation.chosen_lags[-1]))
