"""Implied timescales and their limits, on counts whose eigenvalues are known."""

import numpy as np
import pytest
from exact_inputs import Z, normal_pairs
from numpy.testing import assert_allclose

from lagcount.dynamics.implied_timescales import implied_timescales


@np.errstate(divide="ignore")
def eigenvalues(counts, lag):
    """[estimate and limits, mode]."""
    return np.exp(-lag / implied_timescales(np.array(counts), lag))


@pytest.mark.parametrize("counts", [[[400, 100], [100, 400]], [[100, 400], [400, 100]]])
def test_two_states_have_the_error_of_a_binomial_share(counts):
    """λ = 1 − 2q, where a share q of the pairs switch."""
    error = 2 * np.sqrt(0.2 * 0.8 / 1000)
    value, lower, upper = eigenvalues(counts, 1)[:, 0]
    assert (value, upper) == pytest.approx((0.6, 0.6 + Z * error))
    # Noise lifts the lower limit by the variance, once for each bin, over λ.
    assert lower + 2 * error**2 / lower == pytest.approx(0.6 - Z * error)
    assert lower > 0.5


@pytest.mark.parametrize("lag", [1, 4])
def test_overlapping_pairs_have_bartletts_variance(lag):
    """The modes of an AR(1) are Hermite's polynomials, with the eigenvalues ρ, ρ² and ρ³."""
    phi, count, j = 0.8, 10**5, np.arange(1, 200)
    values, lower, upper = eigenvalues(count * normal_pairs(phi**lag, 200, reach=7), lag)
    assert_allclose(values, phi ** (lag * np.arange(1, 4)), rtol=3e-3)
    variance = np.sum((phi ** (j + lag) + phi ** abs(j - lag) - 2 * phi**lag * phi**j) ** 2) / count
    assert upper[0] - values[0] == pytest.approx(Z * np.sqrt(variance), rel=0.01)
    lifted = lower[0] + 200 * variance / lower[0]
    assert values[0] - lifted == pytest.approx(Z * np.sqrt(variance), rel=0.01)


@pytest.mark.parametrize(("excess", "is_noise"), [(115, True), (125, False)])
def test_a_mode_that_noise_could_give_has_no_lower_limit(excess, is_noise):
    """With 10,000 pairs in two bins, that is a λ below (1.96 + 2√2) / 100 = 0.048."""
    counts = 2500 + excess * np.array([[1, -1], [-1, 1]])
    assert (implied_timescales(counts, 1)[1, 0] == 0) == is_noise


def test_empty_bins_change_nothing_and_states_that_never_meet_never_decay():
    counts = np.array([[400, 100], [100, 400]])
    assert_allclose(implied_timescales(np.pad(counts, 1), 2), implied_timescales(counts, 2))
    assert implied_timescales(np.diag([50, 50]), 1)[0, 0] > 1e12
