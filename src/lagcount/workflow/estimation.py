"""How the pairs are counted."""

from typing import Self

from pydantic import model_validator

from lagcount.counting.plan import Binning, Estimator, check_request
from lagcount.errors import InputError
from lagcount.settings import Count, SettingError, Settings


class _WithinLimits(Settings):
    @model_validator(mode="after")
    def _tensor_fits(self) -> Self:
        try:
            check_request(**self.model_dump())
        except InputError as error:
            raise SettingError("bins" if "bins" in str(error) else "max_lag", str(error)) from None
        return self


class Estimation(_WithinLimits):
    bins: Count = 100
    """The number of equal bins between the least and the greatest value."""
    max_lag: Count = 50
    """The longest lag, in samples."""
    estimator: Estimator = "window"
    """`window` is the paper's Eq. 1. `standard` is that of R and statsmodels."""


class SeriesEstimation(_WithinLimits):
    """For a user's series, None chooses the bins or the lag from the data."""

    bins: Count | None = None
    max_lag: Count | None = None
    binning: Binning = "equal"
    estimator: Estimator = "standard"
