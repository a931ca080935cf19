"""The error of the mean, τ_int and the integral of R, against exact values."""

import numpy as np
import pytest
from conftest import ar1, fewest, summaries
from numpy.testing import assert_allclose
from scipy import linalg, stats

from lagcount import analyze
from lagcount.calibration.hard_cases import CASES
from lagcount.estimates.cells import Cells
from lagcount.estimates.lag_coverage import lag_coverage
from lagcount.estimates.model_average import _schur


def test_the_recursion_solves_the_yule_walker_equations():
    covariances = 0.7 * 0.5 ** np.arange(6) + 0.3 * 0.95 ** np.arange(6)
    weights = linalg.solve_toeplitz(covariances[:-1], covariances[1:])
    innovation = covariances[0] - weights @ covariances[1:]
    found = np.array(_schur(covariances[:, None]))[:, -1, 0]
    assert_allclose(found, [innovation, innovation / (1 - weights.sum()) ** 2])


@pytest.mark.parametrize(
    "name", ["white_100", "ar_0.9_950", "ar_-0.9_1000", "rare_ones", "40_runs_of_50", "echo_52"]
)
def test_the_interval_of_the_mean_holds_and_is_sharp(name):
    case, runs = CASES[name], 50
    found = summaries(case, runs)
    assert (found["mean_lower"] < case.mean).mul(case.mean < found["mean_upper"]).mean() >= fewest(
        0.95, runs
    )
    rows, length = case.draw(np.random.default_rng(0)).shape
    lags = np.abs(np.arange(1 - length, length))
    exact = np.sqrt(case.autocovariance(lags) @ (length - lags) / length**2 / rows)
    assert (found["mean_upper"] - found["mean_lower"]).median() < 1.3 * 3.92 * exact


def test_many_short_runs_give_students_interval_for_their_means():
    runs = [ar1(0.98, 20, seed) for seed in range(100)]
    means, summary = np.mean(runs, axis=1), analyze(runs).summary
    lower, upper = stats.t.interval(0.95, 99, means.mean(), stats.sem(means))
    assert summary["mean_stderr"] == pytest.approx(stats.sem(means))
    assert summary["mean_upper"] - summary["mean_lower"] == pytest.approx(upper - lower, rel=2e-3)


def test_the_interval_for_rare_events_leans_as_wilsons_does():
    x = np.zeros(1000)
    x[np.random.default_rng(0).choice(1000, 10, replace=False)] = 1
    summary, wilson = analyze(x).summary, stats.binomtest(10, 1000).proportion_ci(method="wilson")
    assert summary["mean_upper"] - 0.01 > 0.01 - summary["mean_lower"] > 0
    assert summary["mean_lower"] <= wilson.low < wilson.high <= summary["mean_upper"] + 0.001


def test_the_integral_of_r_is_in_units_of_time():
    summary = analyze(3 * ar1(0.8, 100_000), step=0.5).summary
    exact = 0.5 * np.trapezoid(9 * 0.8 ** np.arange(200))
    assert abs(summary["integral"] - exact) < 4 * summary["integral_stderr"] < 0.4 * exact
    assert summary["tau_int_lower"] < summary["tau_int"] < summary["tau_int_upper"]


@pytest.mark.parametrize("name", ["every_second", "gaps_30_percent", "200_runs_of_100"])
def test_a_lag_with_few_pairs_or_none_is_not_a_zero(name):
    times = summaries(CASES[name], 12)["tau_int"]
    assert abs(times.mean() - 19) < stats.t.isf(5e-4, 11) * times.sem()


def test_the_way_from_the_inflation_back_to_tau_int_by_a_plain_sum():
    x = np.where(np.arange(600) % 20 < 6, ar1(0, 600), np.nan)
    seen, tally = np.flatnonzero(~np.isnan(x)), analyze(x).tally
    inflation = np.sum(0.8 ** np.abs(seen - seen[:, None])) / seen.size
    coverage = lag_coverage(Cells.of_values(tally.sketch), tally.survey.extents)
    assert coverage.integrated_time(np.array([inflation, 1e6])) == pytest.approx([9, np.inf], 1e-2)
    assert coverage.blind_from == 6


@pytest.mark.parametrize("name", ["hurst_0.9", "100_runs_of_20", "10_in_100"])
def test_tau_int_is_open_above_when_the_data_cannot_bound_it(name):
    found = summaries(CASES[name], 8)
    assert found["tau_int_upper"].isna().mean() >= fewest(0.95, 8)
    assert (found["tau_int_lower"] < CASES[name].tau_int).all()


def test_long_memory_widens_the_interval_of_the_mean():
    found, exact = summaries(CASES["hurst_0.7"], 12), 10_000 ** (0.7 - 1)
    assert 0.7 < found["mean_stderr"].median() / exact < 1.4


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_errors_scale_with_the_series(scale):
    x = ar1(0.7, 2000)
    plain, scaled = analyze(x).summary, analyze(scale * x).summary
    assert scaled["mean_upper"] / scale == pytest.approx(plain["mean_upper"])
    assert scaled["tau_int_upper"] == pytest.approx(plain["tau_int_upper"])


def test_the_interval_of_tau_int_stays_sharp_when_a_cell_holds_many_samples():
    """For AR(1), ln τ_int has the standard error √(τ_int / n). Single widths have a long tail."""
    found = [analyze(ar1(0.999, 10**6, seed), max_lag=1).summary for seed in range(15)]
    width = np.median([np.log(one["tau_int_upper"] / one["tau_int_lower"]) for one in found])
    assert 1 < width / (2 * 1.96 * np.sqrt(1999 / 10**6)) < 3
