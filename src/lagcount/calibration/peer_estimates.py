"""The same estimates from other libraries. They are optional: one that is absent gives NaN."""

from importlib.util import find_spec

import numpy as np

from lagcount.arrays import Floats, Ints


def statsmodels_band(x: Floats, lags: Ints) -> Floats:
    """The two ends of its 95% band for ρ, by Bartlett's formula."""
    if not find_spec("statsmodels"):
        return np.full((2, lags.size), np.nan)
    from statsmodels.tsa.stattools import acf

    return acf(x, nlags=int(lags.max()), alpha=0.05, result_object=True).confint[lags].T


def emcee_time(x: Floats) -> float:
    if not find_spec("emcee"):
        return np.nan
    from emcee.autocorr import integrated_time

    return float(integrated_time(x, tol=0)[0])


def stacie_time(x: Floats) -> float:
    """With the model 1 + f² in the exponent, for a smooth spectrum. Its convention is half ours."""
    if not find_spec("stacie"):
        return np.nan
    import stacie

    spectrum = stacie.compute_spectrum([x - x.mean()], include_zero_freq=False)
    return 2 * stacie.estimate_acint(spectrum, stacie.ExpPolyModel([0, 2])).corrtime_int
