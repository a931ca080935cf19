# simulate or read → count → estimate → compare and fit → figures, tables and claims.

from copy import deepcopy

from snakemake.utils import min_version

min_version("9.27")

# What the user gave, before the defaults are merged in.
CHANGES = deepcopy(config)


configfile: workflow.source_path("config.yaml")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/read.smk"
include: "workflow/rules/count.smk"
include: "workflow/rules/estimate.smk"
include: "workflow/rules/model.smk"
include: "workflow/rules/present.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/calibrate.smk"
include: "workflow/rules/review.smk"  # with the target `audit`


rule all:
    """Every table and figure of every process, the claims, and your own series."""
    default_target: not IS_MODULE
    input:
        catalogue.all_files(CONFIG),
        result_paths.MANIFEST,


rule paper:
    """The paper's three tables and four figures, and the three that it only describes."""
    input:
        catalogue.paper_files(CONFIG),


rule series:
    """Your own series. Nothing is simulated."""
    input:
        catalogue.own_files(CONFIG),


rule pdf:
    """The replication report. Needs LaTeX."""
    input:
        result_paths.PAPER,


rule calibration:
    """How often the error bars hold. Takes minutes, so it is not part of `all`."""
    input:
        result_paths.CALIBRATION,
