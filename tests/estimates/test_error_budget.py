import numpy as np
import pytest
from conftest import ar1
from numpy.testing import assert_allclose
from scipy import stats

from lagcount import analyze
from lagcount.calibration.known_series import SUBJECTS
from lagcount.calibration.study_design import Calibration
from lagcount.calibration.trial_scores import score
from lagcount.calibration.trials import run_trials
from lagcount.estimates.tail_fit import _second_moment_beyond, fit_tail

# A share is too low if chance would put it there once in a thousand studies.
LEVEL = 1e-3


def fewest(share, runs):
    return stats.binom.ppf(LEVEL, runs, share) / runs


def scores(part, subject, runs, **design):
    trials = run_trials(part, subject, Calibration(runs=runs, **design))
    return score([trials]).set_index(["measure", "method"]).sort_index()["value"]


@pytest.mark.parametrize(
    ("subject", "coverage", "is_heavy"), [("delta", 0.95, False), ("power_law_4", 0.8, True)]
)
def test_a_small_calibration(subject, coverage, is_heavy):
    runs = 30
    found = scores("coverage", subject, runs)
    for quantity in ("R", "rho"):
        assert found[f"coverage of {quantity}", "lagcount"].min() >= fewest(coverage, runs)
    fires = found["heavy_tail fires", "lagcount"].item()
    assert (fires if is_heavy else 1 - fires) >= fewest(0.9, runs)
    if is_heavy:
        assert found["coverage of rho", "statsmodels"].max() < fewest(coverage, runs)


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


def test_tau_int_beats_the_peers_in_a_small_study():
    errors = scores("integrated_time", "oscillator", runs=5)["rms error of tau_int"]
    assert errors["lagcount"] < errors["emcee"]
    assert np.isfinite(errors["STACIE"])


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
