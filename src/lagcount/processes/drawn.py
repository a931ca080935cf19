"""A process that is no diffusion, and is drawn exactly, with no time step."""

from abc import abstractmethod
from typing import Annotated

import numpy as np
import scipy
from pydantic import Field

from lagcount.arrays import Floats
from lagcount.processes.stationary import StationaryProcess
from lagcount.settings import Number

Persistence = Annotated[Number, Field(ge=0, le=0.9999)]


class DrawnProcess(StationaryProcess):
    """Its state is two numbers, which are independent standard normals at any one time.

    They lie along the last axis of every array. A step takes two new normals.
    """

    @abstractmethod
    def advance(self, states: Floats, normals: Floats, interval: float) -> Floats:
        """From `states` [path, 2] and `normals` [path, sample, 2], the states that follow."""

    @abstractmethod
    def values(self, states: Floats) -> Floats:
        """What is recorded in each state."""


def autoregression(starts: Floats, normals: Floats, correlation: float) -> Floats:
    """A path of AR(1) of unit variance after each start, in rows."""
    gain, carried = np.sqrt(1 - correlation**2), correlation * starts[:, None]
    return scipy.signal.lfilter([gain], [1, -correlation], normals, zi=carried)[0]
