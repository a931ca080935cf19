import numpy as np
import pytest
from conftest import ar1

from lagcount import analyze


def warnings_of(series, **options):
    found = analyze(series, **options).summary["warnings"]
    return {warning["code"]: warning["message"] for warning in found}


@pytest.mark.parametrize("phi", [-0.5, 0, 0.9, 0.99])
def test_a_clean_long_series_raises_none(phi):
    for seed in range(5):
        assert warnings_of([ar1(phi, 60_000, seed), ar1(phi, 40_000, seed + 9)]) == {}


def test_an_outlier_is_named_by_its_row():
    x = ar1(0.9, 3000)
    x[0] = 1000
    assert "1000 at row 1 " in warnings_of(x)["outliers"]
    assert "--skip" in warnings_of(x)["outliers"]
    assert warnings_of(x, skip=1) == {}
    x[1234] = -2000
    assert "-2000 at row 1235 " in warnings_of(x, skip=5)["outliers"]


def test_a_slow_start_is_an_outlier():
    assert "outliers" in warnings_of(ar1(0.9, 5000) + 100 * 0.9 ** np.arange(5000))


@pytest.mark.parametrize(("code", "offset"), [(-999, 0), (-99.99, 0), (1e30, 0), (0, 1013)])
def test_a_sentinel_is_named(code, offset):
    x = offset + ar1(0.5, 2000)
    x[::17] = code
    assert f"--missing {code:g}." in warnings_of(x)["sentinel"]
    assert warnings_of(x, missing=code) == {}


def test_the_ends_of_a_scale_are_no_sentinels():
    assert "sentinel" not in warnings_of(np.random.default_rng(0).integers(0, 100, 50_000))
    assert warnings_of(np.random.default_rng(0).integers(0, 2, 5000)) == {}


@pytest.mark.parametrize("length", [300, 10_000, 300_000])
def test_a_random_walk_has_no_confident_tau_int(length):
    summary = analyze(np.random.default_rng(length).standard_normal(length).cumsum()).summary
    assert "too_short" in [warning["code"] for warning in summary["warnings"]]
    assert summary["tau_int"] is None


def test_a_drift_in_the_mean_or_the_spread():
    x, ramp = ar1(0.5, 10_000), np.linspace(0, 1, 10_000)
    assert "mean changes" in warnings_of(x + ramp)["nonstationary"]
    assert "spread changes" in warnings_of(x * (1 + ramp))["nonstationary"]
    assert warnings_of(x + ramp, transform="detrend") == {}


def test_runs_that_disagree():
    assert "runs_disagree" in warnings_of([[1, -1, 1, -1], [11, 9, 11, 9]])
    assert "spread" in warnings_of([ar1(0.5, 3000), 2 * ar1(0.5, 3000, 1)])["runs_disagree"]


def test_sparse_counts():
    assert "sparse_counts" in warnings_of(ar1(0, 200), bins=50)
    assert "sparse_counts" not in warnings_of(ar1(0, 200))
