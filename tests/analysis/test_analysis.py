import numpy as np
import pandas as pd
import pytest
from conftest import ar1
from numpy.testing import assert_allclose
from scipy.signal import detrend

from lagcount import InputError, analyze


def rho(series, **options):
    return analyze(series, **options).acf["autocorrelation"].to_numpy()


def test_rho_agrees_with_statsmodels():
    from statsmodels.tsa.stattools import acf

    x = 40 + ar1(0.9, 5000)
    assert_allclose(rho(x, max_lag=200), acf(x, nlags=200, fft=False), rtol=0, atol=1e-12)


def test_small_series_by_hand():
    assert_allclose(rho([1, 2, 3, 4]), [1, 0.25, -0.3, -0.45])
    assert rho(np.int16([200, -200, 200, -200]))[1] == pytest.approx(-0.75)
    assert rho([10000001, 10000003, 10000002])[1] == pytest.approx(-0.5)
    shifted = analyze(1e9 + np.arange(1, 6))
    assert (shifted.summary["variance"], shifted.summary["lag1"]) == pytest.approx((2, 0.4))
    by_lag = shifted.contributions.groupby("lag")[["contribution", "counted"]].sum()
    assert_allclose(by_lag.loc[1], [0.8, 0.8])
    assert analyze([0, 1, 2, 3], bins=3).histogram["count"].tolist() == [1, 1, 2]


@pytest.mark.parametrize("estimator", ["standard", "window"])
@pytest.mark.parametrize(
    ("scale", "shift"), [(1e-20, 0), (1e-300, 0), (1e300, 0), (1e304, 0), (-3, 5), (1, 2**50)]
)
def test_shifting_and_scaling_leave_rho_alone(scale, shift, estimator):
    x = np.round(1000 * ar1(0.8, 2000))
    moved = rho(x * scale + shift, estimator=estimator)
    assert_allclose(moved, rho(x, estimator=estimator), rtol=0, atol=1e-12)


def test_gaps_keep_their_place():
    acf = analyze([1, -1, np.nan] * 100).acf
    assert acf["pairs"][:4].tolist() == [200, 100, 99, 198]
    assert acf["autocorrelation"][2] == pytest.approx(-99 / 101)
    assert np.isnan(rho([1, np.nan, 2, np.nan, 4, np.nan, 3])[1])


def test_every_kind_of_gap_and_container_is_alike():
    x = ar1(0.5, 200)
    expected = analyze(x).acf
    padded = np.append(x, np.full(200, np.nan))
    masked = np.ma.masked_equal(np.append(x, 7), 7)
    for series in (padded, masked, [*x, None], pd.Series(padded, dtype="Float64"), [x]):
        assert analyze(series).acf.equals(expected)


def test_runs_share_a_mean_and_no_pair_crosses_them():
    runs = [[1, -1, 1, -1], [11, 9, 11, 9], [5]]
    analysis = analyze(runs, max_lag=3)
    assert analysis.acf["pairs"].tolist() == [9, 6, 4, 2]
    assert analysis.summary["mean"] == 5
    assert analysis.acf["autocovariance"][1] == pytest.approx(6 * 24 / 9)


@pytest.mark.parametrize(
    ("x", "bins"),
    [
        (np.arange(500) % 10, 10),
        (np.round(np.arange(3000) % 130 * 5 / 1024, 4), 130),
        ([0, 5, 5, 5, 5.000000000001, 5.000000000001, 5.000000000001, 9], 2),
        ([1, 1.000000000000002, 1], 2),
    ],
)
def test_automatic_bins_follow_the_levels(x, bins):
    counts = analyze(x).histogram["count"]
    assert len(counts) == bins
    assert counts.min() > 0


def test_many_levels_are_shared_out_evenly():
    assert analyze(np.arange(30_000) % 1000).histogram["count"][:-1].nunique() == 1


def test_automatic_lag_outlasts_the_memory():
    assert analyze(ar1(0.99, 200_000)).summary["max_lag"] > 300
    assert analyze(ar1(0.1, 200_000)).summary["max_lag"] < 60


def test_quantile_bins_hold_equal_counts():
    histogram = analyze(np.exp(ar1(0.5, 1000)), bins=8, binning="quantile").histogram
    assert histogram["count"].tolist() == [125] * 8


@pytest.mark.parametrize(
    ("transform", "by_hand"),
    [
        ("difference", np.diff),
        ("log_return", lambda x: np.diff(np.log(x))),
        ("square", np.square),
        ("detrend", detrend),
        (["log_return", "abs"], lambda x: abs(np.diff(np.log(x)))),
    ],
)
def test_transforms_apply_to_each_run_after_the_burn_in(transform, by_hand):
    runs = [np.exp(ar1(0.9, length, seed=length)) for length in (300, 500)]
    expected = rho([by_hand(run[20:]) for run in runs], max_lag=9)
    assert_allclose(rho(runs, max_lag=9, skip=20, transform=transform), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        ([0.1] * 100, {}, "constant"),
        ([0.1, 0.1, 0.10000000000000002] * 30, {}, "constant .*but for rounding"),
        ([1, 2], {}, "at least 3"),
        ([1, 2, 3], {"skip": "all"}, "skip: must be a whole number from 0, or auto"),
        ([1, 2, 3], {"deseason": 1.5}, "deseason: must be greater than or equal to 2"),
        ([1, 2, 3, 5, 1], {"deseason": 3}, "two whole cycles"),
        ([], {}, "no values"),
        (3.0, {}, "must be an array"),
        (["a", "b", "c"], {}, "no such file"),
        ([1, 2, 3, 4, 5], {"max_lag": 6}, "is 6, but the series has 5"),
        ([1, 2, 3], {"bins": 10**5}, "past the limit"),
        ([1, 2, 3], {"skip": 3}, "leaves none"),
        ([1, 0, 3], {"transform": "log_return"}, "positive"),
        (np.arange(50) / 10, {"transform": "detrend"}, "straight line"),
        ([1, 2, 3], {"colum": 1}, "Did you mean 'column'"),
    ],
)
def test_bad_input_is_refused(series, options, message):
    with pytest.raises(InputError, match=message):
        analyze(series, **options)


def test_a_constant_slice_has_no_correlation():
    acf = analyze(np.arange(50) == 1, max_lag=4, estimator="window").acf
    assert acf[["autocorrelation", "counted_autocorrelation"]][2:].isna().all(axis=None)
