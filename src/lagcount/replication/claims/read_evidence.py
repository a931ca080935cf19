"""Gather the artifacts of one process that the claims are judged on."""

from pathlib import Path

from lagcount.artifacts.estimate_files import read_summary
from lagcount.artifacts.metadata import Parameters
from lagcount.artifacts.npz import read_record
from lagcount.artifacts.parquet import read_table
from lagcount.counting.lagged_sums import LaggedSums
from lagcount.processes import make_process
from lagcount.replication.claims.evidence import Evidence
from lagcount.replication.comparison import Comparison
from lagcount.simulation.ensemble_record import Ensemble


def read_evidence(
    comparison_file: Path, ensemble_file: Path, profile_file: Path | None = None
) -> tuple[Evidence, Parameters]:
    """The counts and the summary are in the folder of the comparison."""
    comparison, parameters = read_record(comparison_file, "comparison", Comparison)
    sums, _ = read_record(comparison_file.with_name("counts.npz"), "counts", LaggedSums)
    evidence = Evidence(
        process=make_process(**parameters["process"]),
        simulation=parameters["simulation"],
        comparison=comparison,
        summary=read_summary(comparison_file.parent),
        ensemble=read_record(ensemble_file, "ensemble", Ensemble)[0],
        contributions_by_section=sums.contributions[:, :, 1],
        profile=profile_file and read_table(profile_file, "profile")[0],
    )
    return evidence, parameters
