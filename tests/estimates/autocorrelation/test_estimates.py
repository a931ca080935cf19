import numpy as np
import pytest
from conftest import ar1
from estimates.handmade import tally_of
from numpy.testing import assert_allclose
from scipy import stats

import lagcount
from lagcount.estimates.autocorrelation import from_counts, from_values
from lagcount.estimates.estimate_tables import by_lag
from lagcount.estimates.series_summary import estimate
from lagcount.source import Source


def acf_of(tally):
    return estimate(tally, Source())[0].acf


def test_window_estimator_is_equation_1():
    x = ar1(0.8, 3000) + 2
    result, starts = tally_of(x, max_lag=10, estimator="window"), x.size - 10
    slices = [(x[:starts], x[lag : lag + starts]) for lag in range(11)]
    assert_allclose(
        acf_of(result)["autocovariance"], [np.mean(u * v) for u, v in slices], rtol=1e-12
    )
    expected = [np.corrcoef(u, v)[0, 1] for u, v in slices]
    assert_allclose(acf_of(result)["autocorrelation"], expected, rtol=1e-12)


def test_standard_estimator_is_that_of_statsmodels():
    from statsmodels.tsa.stattools import acovf

    x = ar1(0.8, 200_000) + 5
    assert_allclose(acf_of(tally_of(x))["autocovariance"], acovf(x, nlag=5, fft=False), rtol=1e-12)


@pytest.mark.parametrize("estimator", ["standard", "window"])
def test_counts_lose_nothing_when_values_are_midpoints(estimator):
    x = np.round(2 * ar1(0.7, 5000)) + 3
    x[100:140:3] = np.nan
    edges = np.arange(np.nanmin(x) - 0.5, np.nanmax(x) + 1)
    result = tally_of(x, bins=edges, estimator=estimator)
    assert_allclose(
        from_counts.contributions(result.tensor), from_values.contributions(result), atol=1e-12
    )
    assert_allclose(
        from_counts.autocorrelation(result.tensor), acf_of(result)["autocorrelation"], atol=1e-12
    )


def test_exact_contributions_on_unequal_bins():
    x, edges = ar1(0.5, 1000), np.array([-9, -1, 0.2, 0.3, 9])
    result, u = tally_of(x, bins=edges), x - x.mean()
    by_hand = np.histogram(x[:-3], edges, weights=u[:-3] * u[3:])[0] / x.size
    assert_allclose(from_values.contributions(result)[3], by_hand, atol=1e-13)
    assert_allclose(from_values.contributions(result).sum(axis=1), acf_of(result)["autocovariance"])


def test_tensor_estimates_by_hand():
    x = [-1.5, 0.5, 1.5, 0.5, -1.5]
    tensor = lagcount.count_pairs(x, 1, [-2, -1, 0, 1, 2], estimator="window")
    assert_allclose(from_counts.contributions(tensor)[1], [-0.75 / 4, 0, 0, 0.75 / 4])
    assert_allclose(from_counts.histogram(tensor), [1, 0, 2, 1])
    limits = np.array([0.4, 0.5, 1.5])
    assert_allclose(from_counts.truncated_autocovariance(tensor, limits)[0], [0, 0.125, 1.25])
    # Only the two starts at 0.5 leave a choice, of one bit.
    assert_allclose(from_counts.conditional_entropy(tensor), [0, np.log(2) / 2], atol=1e-15)


def test_sums_do_not_depend_on_threads():
    x = ar1(0.9, 500_000)
    one, three = (tally_of(x, threads=threads).sums for threads in (1, 3))
    assert np.array_equal(one.products, three.products)
    assert np.array_equal(one.contributions, three.contributions)


def test_standard_error_is_bartletts():
    phi, length, runs = 0.6, 20_000, 40
    errors = np.array(
        [lagcount.analyze(ar1(phi, length, seed), 10).acf["stderr"] ** 2 for seed in range(runs)]
    )
    lags = np.arange(11)
    ratio = (1 + phi**2) / (1 - phi**2)
    bartlett = (ratio + phi ** (2 * lags) * (ratio + 2 * lags)) / length
    assert (abs(errors.mean(axis=0) - bartlett) < 4 * errors.std(axis=0) / np.sqrt(runs)).all()


@pytest.mark.parametrize("model", ["ou", "square_well", "delta"])
def test_the_paper_at_full_size(model):
    x = lagcount.simulate(model, length=10**6, seed=1)
    tables, _ = estimate(tally_of(x, max_lag=50, bins=100, estimator="window"), Source())
    acf, exact = tables.acf, lagcount.make_process(model).theory().autocovariance(np.arange(51.0))
    assert (abs(acf["counted"] - exact) < 4 * acf["stderr"])[1:].all()
    # The means of 100 stretches are nearly independent, and give the error to 1 / √198.
    batches = (x[:-100] * x[10:-90]).reshape(100, -1).mean(axis=1)
    assert acf["stderr"][10] == pytest.approx(stats.sem(batches), rel=4 / np.sqrt(198))
    assert (abs(acf["counted"] - acf["autocovariance"]) < 0.002 * exact[0])[1:].all()
    assert_allclose(by_lag(tables.truncation, "autocovariance")[:, -1], acf["counted"])
