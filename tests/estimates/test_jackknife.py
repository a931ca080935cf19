import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lagcount.estimates import jackknife


def error_of_the_mean(sums, sizes):
    means = jackknife.without_each(sums) / jackknife.without_each(sizes)[:, None]
    return jackknife.standard_error(means, sizes)


def test_blocks_of_one_value_give_the_usual_error_of_a_mean():
    x = np.array([[3.0], [1], [4], [1], [5], [9]])
    assert_allclose(error_of_the_mean(x, np.ones(6)), stats.sem(x))


def test_unequal_blocks_give_the_variance_of_a_mean_without_bias():
    # For white noise, the mean of a quadratic form is its sum over the unit vectors.
    sums = np.add.reduceat(np.eye(10), [0, 1, 3])
    assert np.sum(error_of_the_mean(sums, np.array([1, 2, 7])) ** 2) == pytest.approx(1 / 10)


@pytest.mark.parametrize(
    ("sizes", "freedom"),
    [([5] * 8, 7), ([5, 5, 5, 0], 2), ([1, 1, 1, 1, 2, 2, 4, 4], 256 / 44 - 1), ([1, 99], 1)],
    ids=["equal", "one is empty", "unequal", "one holds nearly all"],
)
def test_the_factor_is_students_for_95_percent(sizes, freedom):
    factor = jackknife.coverage_factor(np.array(sizes))
    assert factor == pytest.approx(stats.t.interval(0.95, freedom)[1], rel=1e-4)


def test_each_lag_has_the_factor_of_its_own_blocks():
    sizes = np.array([[1, 1, 1], [1, 1, 1], [1, 0, 1], [1, 1, 0]])
    assert_allclose(jackknife.coverage_factor(sizes), stats.t.ppf(0.975, [3, 2, 2]))


def test_the_normal_factor_is_for_95_percent():
    assert stats.norm.interval(0.95)[1] == pytest.approx(jackknife.NORMAL_FACTOR)


def test_neighbours_are_merged():
    assert jackknife.merged(np.arange(6), 2).tolist() == [0 + 1 + 2, 3 + 4 + 5]
