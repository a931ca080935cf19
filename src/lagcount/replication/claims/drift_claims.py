"""The claim that the counts give back the drift that made them."""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from lagcount.estimates.jackknife import NORMAL_FACTOR
from lagcount.processes.base import Process
from lagcount.replication.claims.claim import WIDEST, Claim
from lagcount.replication.claims.evidence import SIGMAS, Evidence

_NAME = "drift is recovered"
_STATEMENT = "mean |fitted − true drift| over the density, as a share of the mean |true drift|"
# About one piece of the fit's spline, in rows of the profile. No finer detail can be followed.
_RESOLUTION = 5


def drift_claims(evidence: Evidence) -> Iterator[Claim]:
    if (profile := evidence.profile) is None or not isinstance(evidence.process, Process):
        return
    measured = tolerance = math.nan
    drift = evidence.process.drift(profile["x"].to_numpy())
    density = np.exp(-profile["free_energy"].to_numpy())
    if (size := density @ np.abs(drift)) > 0:
        stderr = (profile["drift_upper"] - profile["drift_lower"]) / (2 * NORMAL_FACTOR)
        detail = np.abs(drift - scipy.ndimage.uniform_filter1d(drift, _RESOLUTION, mode="nearest"))
        measured = density @ np.abs(profile["drift"] - drift) / size
        tolerance = density @ (SIGMAS * stderr + detail) / size + evidence.step_bias
    yield Claim(
        _NAME, _STATEMENT, measured, 0, tolerance, is_decisive=tolerance < WIDEST, is_ours=True
    )
