import numpy as np
import pytest
from conftest import ar1, fewest
from numpy.testing import assert_allclose
from scipy import stats

from lagcount import analyze
from lagcount.calibration.hard_cases import CASES
from lagcount.calibration.known_series import SUBJECTS
from lagcount.estimates.tail_fit import _second_moment_beyond, fit_tail


def test_intervals_hold_and_are_tight_with_gaps_and_unequal_runs():
    runs, lags, results = 100, [1, 5], []
    for seed in range(runs):
        parts = np.split(ar1(0.8, 12_000, seed), [1000, 4000])
        parts[2][np.random.default_rng(seed).random(8000) < 0.3] = np.nan
        parts[2][3000:5000] = np.nan
        results.append(analyze(parts, max_lag=5).acf.filter(regex="^autocovariance").loc[lags])
    estimate, lower, upper = np.transpose(results)
    truth = 0.8 ** np.array(lags)[:, None]
    assert ((lower < truth) & (truth < upper)).mean(axis=1).min() >= fewest(0.95, runs)
    need = 3.92 * estimate.std(axis=1) * (1 + 3 / np.sqrt(2 * runs))
    assert (np.median(upper - lower, axis=1) < 1.3 * need).all()


def test_blocks_lengthen_with_the_memory():
    fast, slow = (analyze(ar1(phi, 100_000), 5).summary["blocks"] for phi in (0.5, 0.99))
    assert fast > 4 * slow


def test_binning_error_is_counted_minus_direct():
    x = ar1(0.7, 2000)
    analysis = analyze(x, max_lag=3, bins=7)
    edges = analysis.tensor.edges
    u, m = x - x.mean(), analysis.tensor.midpoints[np.digitize(x, edges[1:-1])] - x.mean()
    expected = (m[2:] @ m[:-2] - u[2:] @ u[:-2]) / x.size
    assert analysis.acf["binning_error"][2] == pytest.approx(expected)


@pytest.mark.parametrize("shape", [-0.2, 0.05, 0.3])
def test_the_tail_fit_is_scipys_and_its_moment_is_the_integral(shape):
    law = stats.genpareto(shape)
    x = law.rvs(50_000, random_state=np.random.default_rng(0))
    x = np.concatenate([x, -x])
    tail, threshold = fit_tail(analyze(x, max_lag=1).tally.sketch), np.quantile(abs(x), 0.95)
    peer = stats.genpareto.fit(abs(x)[abs(x) > threshold] - threshold, floc=0)[0]
    assert abs(tail.shape - peer) < tail.shape_stderr
    exact = law.expect(lambda y: (y + 2) ** 2, lb=3)
    assert _second_moment_beyond(5, 2, shape, 1) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    ("draw", "of_r", "of_rho"),
    [
        (lambda: ar1(0.9, 10_000), False, False),
        (lambda: CASES["student"].draw(np.random.default_rng(0))[0], True, False),
        (lambda: SUBJECTS["power_law_4"].draw(100_000, 1, 0), True, True),
    ],
    ids=["light", "heavy", "heavy and lasting"],
)
def test_intervals_are_widened_only_on_evidence(draw, of_r, of_rho):
    analysis = analyze(draw(), max_lag=5)
    assert list(analysis.summary["widened_for_truncation"].values()) == [of_r, of_rho]
    row = analysis.acf.loc[5]
    width = row["autocorrelation_upper"] - row["autocorrelation_lower"]
    # Student's factor for the fewest blocks is 2.4.
    assert (width > 2 * 2.7 * row["autocorrelation_stderr"]) == of_rho


def test_a_failed_fit_has_no_rate():
    assert analyze(ar1(-0.8, 5000)).summary["rate"] is None
    assert "rate" not in repr(analyze(SUBJECTS["two_scales"].draw(10**5, 1, 0)))


def test_short_runs_do_not_hasten_the_decay():
    summary = analyze([ar1(0.9, 20, seed) for seed in range(500)]).summary
    # The divisor's taper, 1 − τ/20, would add about 1/20 to the rate.
    assert abs(summary["rate"] + np.log(0.9)) < 4 * summary["rate_stderr"] < 1 / 20


def test_infinite_variance_gives_an_open_interval_and_says_so():
    analysis = analyze(np.random.default_rng(0).standard_cauchy(20_000), max_lag=3)
    assert np.isinf(analysis.acf["autocovariance_upper"][0])
    assert analysis.summary["dominant_error"]["kind"] == "truncation"
    assert analysis.summary["dominant_error"]["data_to_halve"] is None


@pytest.mark.parametrize("subject", ["ar1", "two_scales", "oscillator"])
def test_tau_int_is_within_its_error_of_the_truth(subject):
    x = SUBJECTS[subject].draw(200_000, 1, 0)
    short, long = (analyze(x, max_lag).summary for max_lag in (1, 300))
    assert short["tau_int"] == long["tau_int"]
    assert abs(short["tau_int"] - SUBJECTS[subject].tau_int) < 4 * short["tau_int_stderr"]
    assert short["effective_size"] == pytest.approx(x.size / short["tau_int"], rel=1e-2)


@pytest.mark.parametrize(("phi", "gaps"), [(-0.7, 0), (0, 0), (0.9, 0.4)])
def test_tau_int_of_anticorrelated_white_and_gappy_series(phi, gaps):
    x = ar1(phi, 30_000)
    x[np.random.default_rng(1).random(x.size) < gaps] = np.nan
    summary = analyze(x).summary
    assert abs(summary["tau_int"] - (1 + phi) / (1 - phi)) < 4 * summary["tau_int_stderr"]


def test_tau_int_is_never_negative():
    assert 0 <= analyze([0, 1] * 50).summary["tau_int"] < 0.1


@pytest.mark.parametrize(
    ("subject", "factorises", "single_exponential"),
    [
        ("ou", True, True),
        ("square_well", True, True),
        ("delta", False, False),
        ("two_scales", True, False),
        ("garch", None, None),
    ],
)
def test_verdicts_at_full_length(subject, factorises, single_exponential):
    analysis = analyze(SUBJECTS[subject].draw(10**6, 1, 0))
    summary, peaks = analysis.summary, analysis.acf["peak_position"].dropna()
    assert summary["factorises"] is factorises
    assert summary["single_exponential"] is single_exponential
    if subject == "ou":
        assert abs(summary["rate"] - 0.1) < 4 * summary["rate_stderr"]
        bins = analysis.histogram
        assert np.ptp(peaks[:10]) < bins["right"][0] - bins["left"][0]
        exact = (
            np.diff(
                stats.chi2(3).cdf(analysis.tensor.edges**2 / 10) * np.sign(analysis.tensor.edges)
            )
            / 2
        )
        assert_allclose(bins["form_factor"], exact, atol=exact.max() * 0.06)
    if subject == "delta":
        assert peaks[15] > peaks[1] + 0.5


def test_the_shuffled_baseline_is_that_of_real_shuffles():
    generator = np.random.default_rng(0)
    x = generator.standard_normal(200)
    tables = [analyze(generator.permutation(x), 1, 50).entropy.loc[1] for _ in range(20)]
    raw = np.array([table["mutual_information"] for table in tables])
    corrected = np.array([table["corrected_mutual_information"] for table in tables])
    assert raw.mean() > 1
    # At 50 bins the baseline is itself the mean of at least four shuffles.
    assert abs(corrected.mean()) < 4 * raw.std() * np.sqrt(1 / 20 + 1 / 4)
