import numpy as np
import pytest
from conftest import config_with
from numpy.testing import assert_allclose
from reference_values import AUTOCOVARIANCE
from scipy.integrate import quad

from lagcount import analyze, make_process, simulate
from lagcount.simulation.ensemble import ensemble_average
from lagcount.simulation.integrator import Simulation

LAGS = np.arange(51.0)
TILTED = {"potential": "(x**2 - 4)**2 / 8 + x / 2", "diffusion": 1.5}


@pytest.mark.parametrize("model", ["ou", "square_well", "delta"])
def test_it_matches_every_closed_form(model):
    process = make_process(model)
    exact, numerical = process.theory(), process.spectrum()
    variance, x, edges = (
        exact.autocovariance(0.0),
        np.linspace(-15, 15, 13),
        np.linspace(-18, 18, 30),
    )
    error = abs(numerical.autocovariance(LAGS) - exact.autocovariance(LAGS)).max() / variance
    assert error < min(1e-4, 3 * numerical.error)
    assert_allclose(numerical.density(x), exact.density(x), rtol=1e-4)
    for lag in (1, 10, 50):
        for name, arguments, scale in [
            ("contribution_density", (x, lag), variance),
            ("truncated_autocovariance", (abs(x), lag), variance),
            ("bin_contributions", (edges, lag), variance),
            ("joint_density", (x, x[:, None], lag), 1),
            ("pair_probabilities", (edges, lag), 1),
        ]:
            ours, theirs = (getattr(theory, name)(*arguments) for theory in (numerical, exact))
            assert_allclose(ours, theirs, rtol=0, atol=1e-4 * scale, err_msg=name)


@pytest.mark.parametrize("name", AUTOCOVARIANCE)
def test_it_matches_every_reference_column(name):
    ours = config_with("{}").leads[name].process.spectrum().autocovariance(LAGS)
    assert_allclose(ours, AUTOCOVARIANCE[name], rtol=0, atol=1e-4 * AUTOCOVARIANCE[name][0])


def test_the_rates_and_the_entropy():
    assert_allclose(make_process("ou").spectrum().rates[:4], [0, 0.1, 0.2, 0.3], atol=1e-4)
    j = np.arange(4)
    assert_allclose(
        make_process("square_well").spectrum().rates[:4], j * (j + 2) * (np.pi / 40) ** 2, atol=1e-5
    )
    entropy = np.log(2 * np.pi * np.e * -np.expm1(-0.4) / 0.1) / 2
    assert make_process("ou").spectrum().conditional_entropy(2) == pytest.approx(entropy, abs=1e-3)


@pytest.mark.parametrize(
    ("entry", "mean", "exact"),
    [
        ({"drift": "-50 * (x - 1000)", "diffusion": 0.01}, 1000, lambda t: 2e-4 * np.exp(-50 * t)),
        ({"drift": "-x / 1e6"}, 0, lambda t: 1e6 * np.exp(-t / 1e6)),
        ({"model": "ou", "gamma": 1, "observable": "x**2"}, 1, lambda t: 2 * np.exp(-2 * t)),
        # The radius of a Gaussian in three dimensions, squared.
        (
            {"drift": "2 / x - x", "walls": [0, None], "observable": "x**2"},
            3,
            lambda t: 6 * np.exp(-2 * t),
        ),
        (
            {"drift": "0", "walls": [1, 3]},
            2,
            lambda t: sum(
                32 / (n * np.pi) ** 4 * np.exp(-((n * np.pi / 2) ** 2) * t) for n in range(1, 99, 2)
            ),
        ),
    ],
)
def test_other_scales_walls_and_observables(entry, mean, exact):
    theory, lags = make_process(**entry).theory(), np.append(0, np.geomspace(1e-3, 1e7, 30))
    assert theory.mean == pytest.approx(mean, abs=1e-6)
    assert_allclose(theory.autocovariance(lags), exact(lags), rtol=0, atol=1e-4 * exact(0))


@pytest.mark.parametrize("alpha", [3.1, 4, 6])
def test_power_law_tails(alpha):
    theory = make_process("power_law", alpha=alpha).theory()
    assert theory.autocovariance(0.0) == pytest.approx(1 / (alpha - 3), rel=1e-6)
    near, far = theory.contribution_density(np.array([100.0, 200.0]), 1)
    assert np.log2(far / near) == pytest.approx(2 - alpha, abs=0.01)


def test_an_asymmetric_potential_by_quadrature_simulation_and_ensemble():
    process = make_process(**TILTED)
    theory, lags = process.theory(), np.arange(11) / 2

    def moment(power):
        return quad(lambda x: x**power * np.exp(-((x**2 - 4) ** 2 / 8 + x / 2) / 1.5), -9, 9)[0]

    mean = moment(1) / moment(0)
    assert theory.mean == pytest.approx(mean)
    assert theory.autocovariance(0.0) == pytest.approx(moment(2) / moment(0) - mean**2)

    settings = {"dt": 0.002, "interval": 0.5}
    acf = analyze(simulate(length=100_000, **settings, **TILTED), max_lag=10).acf
    assert (abs(acf["autocovariance"] - theory.autocovariance(lags)) < 4 * acf["stderr"]).all()
    ensemble = ensemble_average(process, Simulation(**settings), paths=5000, lags=np.arange(11))
    assert_allclose(ensemble.lags, lags)
    assert (abs(ensemble.autocovariance - theory.autocovariance(lags)) < 4 * ensemble.stderr).all()


def test_reflecting_walls_in_the_simulation():
    entry = {"drift": "-1", "walls": [0, None]}
    x = simulate(length=100_000, **entry)
    acf, exact = analyze(x, max_lag=5).acf, make_process(**entry).theory().autocovariance(LAGS[:6])
    assert x.min() >= 0
    assert (abs(acf["autocovariance"] - exact) < 4 * acf["stderr"]).all()


@pytest.mark.slow
def test_the_integrator_has_weak_order_one():
    """Fit bias = a·dt^p to the variance of a nonlinear process, against the spectrum."""
    entry, steps = {"drift": "-x - tanh(x)"}, np.array([0.1, 0.05, 0.025])
    exact = make_process(**entry).theory().autocovariance(0.0)
    rows = [analyze(simulate(length=2 * 10**6, dt=dt, **entry), 1, 2).acf.loc[0] for dt in steps]
    bias, error = np.transpose([(row["autocovariance"] - exact, row["stderr"]) for row in rows])
    (order, _), covariance = np.polyfit(
        np.log(steps), np.log(bias), 1, w=bias / error, cov="unscaled"
    )
    # The next term of the bias is smaller by dt·f′/2, and f′ is at most 2.
    tolerance = 4 * np.sqrt(covariance[0, 0]) + steps.max()
    assert abs(order - 1) < tolerance < 0.5
