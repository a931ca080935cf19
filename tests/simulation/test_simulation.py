import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lagcount import InputError, make_process, simulate
from lagcount.simulation.integrator import Integrator, Simulation

DRIFTS = {
    "ou": lambda x: -0.1 * x,
    "square_well": lambda x: -np.pi / 20 * np.tan(np.pi * x / 40),
    "delta": lambda x: -0.5 * np.sign(x),
}


def numpy_normals(seed, size):
    return np.random.Generator(np.random.SFC64(seed)).standard_normal(size)


@pytest.mark.parametrize("model", DRIFTS)
def test_path_is_the_euler_scheme(model):
    x, path = 0.1, []
    for z in numpy_normals(np.random.SeedSequence(5, spawn_key=(0,)), 70_000):
        x += DRIFTS[model](x) * 0.01 + np.sqrt(0.02) * z
        path.append(x)
    assert_allclose(simulate(model, length=700, seed=5), path[99::100], atol=1e-9)


@pytest.mark.parametrize("steps_per_chunk", [1, 30, 150, 10**6])
def test_paths_take_the_noise_in_turn_whatever_the_chunks(monkeypatch, steps_per_chunk):
    monkeypatch.setattr("lagcount.simulation.integrator._STEPS_PER_CHUNK", steps_per_chunk)
    starts = np.linspace(-2, 2, 7)
    normals = numpy_normals(np.random.SeedSequence(5, spawn_key=(0, 1)), (starts.size, 40))
    steps = [starts]
    for z in normals.T:
        steps.append(steps[-1] + DRIFTS["ou"](steps[-1]) * 0.1 + np.sqrt(0.2) * z)
    integrator = Integrator(make_process("ou"), Simulation(dt=0.1, seed=5), (0, 1))
    paths = np.concatenate(list(integrator.paths(starts, 4)))
    assert_allclose(paths, np.transpose(steps[::10]), atol=1e-12)


# numba casts three functions to pointers as it unpacks a generator.
INTERRUPTED = """
import ctypes, signal, threading, lagcount

lagcount.simulate("ou", length=1)
cast = ctypes.cast

def interrupted_cast(value, kind):
    if kind is ctypes.c_void_p:
        ctypes.cast = cast
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    return cast(value, kind)

ctypes.cast = interrupted_cast
lagcount.simulate("ou", length=100_000)
"""


def test_ctrl_c_as_numba_unpacks_the_generator_is_no_crash():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, text=True)
    assert done.stderr.endswith("KeyboardInterrupt\n")


def test_square_well_drift_is_the_tangent_up_to_the_mirrors():
    well = make_process("square_well")
    x = np.linspace(*well.mirrors(0.01), 100)
    ours = [well.force(point, np.array(well.coefficients)) for point in x]
    assert_allclose(ours, DRIFTS["square_well"](x), rtol=1e-10)


def test_square_well_stays_inside_unless_asked_for_the_papers_scheme():
    settings = {"length": 20_000, "half_width": 2}
    inside = simulate("square_well", **settings)
    assert abs(inside).max() < 2
    assert (np.diff(inside) != 0).all()
    assert abs(simulate("square_well", scheme="euler", **settings)).max() > 2


def test_seed_and_replicate_fix_the_path():
    path = simulate("ou", length=2000, seed=3)
    assert np.array_equal(simulate("ou", length=900, seed=3), path[:900])
    assert not np.isin(simulate("ou", length=2000, seed=4), path).any()
    assert not np.isin(simulate("ou", length=2000, seed=3, replicate=1), path).any()


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("uo", {}, "model: unknown model 'uo'"),
        ("ou", {"gama": 1}, "gama: unknown key. Did you mean 'gamma'"),
        ("ou", {"gamma": -1}, "gamma: must be greater than 0"),
        ("ou", {"gamma": 300}, "dt: 0.01 is an unstable step"),
        ("ou", {"dt": 0.3}, "dt: 0.3 does not divide"),
        ("square_well", {"x0": 25}, "x0: 25 is outside the walls"),
    ],
)
def test_bad_settings_are_refused(model, settings, message):
    with pytest.raises(InputError, match=message):
        simulate(model, length=10, **settings)


@pytest.mark.parametrize(("integrator", "order"), [("euler", 1), ("heun", 2)])
def test_weak_order_of_the_variance(integrator, order):
    """Halving the step divides the bias by 2 to the power of the order."""
    x = np.linspace(-12, 12, 2401)
    exact = np.average(x**2, weights=np.exp(-0.3 * x**2 - 0.4 * np.sqrt(1 + x**2)))
    settings = {"drift": "-0.6*x - 0.4*x/sqrt(1 + x**2)", "length": 4_000_000}
    biases, errors = [], []
    for seed, dt in enumerate([0.5, 0.25]):
        path = simulate(**settings, dt=dt, integrator=integrator, seed=seed)
        means = (path**2).reshape(200, -1).mean(axis=1)
        biases.append(means.mean() - exact)
        errors.append(stats.sem(means) / biases[-1])
    measured, error = np.log2(biases[0] / biases[1]), np.hypot(*errors) / np.log(2)
    assert abs(measured - order) + 3 * error < 0.5


# Pearson's diffusions: the drift is linear, so R is the variance times exp(−rate τ).
PEARSON = {
    "Cox-Ingersoll-Ross": (
        {"drift": "2*(a - x)", "a": 1.5, "diffusion": "0.5*x", "walls": [0, None]},
        stats.gamma(6, scale=0.25),
        2,
    ),
    "Student": ({"drift": "-x", "diffusion": "1 + 0.1*x**2"}, stats.t(11, scale=1.1**-0.5), 1),
    "Jacobi": (
        {"drift": "1 - 2*x", "diffusion": "x*(1 - x)/4", "walls": [0, 1]},
        stats.beta(4, 4),
        2,
    ),
}


@pytest.mark.parametrize(("settings", "density", "rate"), PEARSON.values(), ids=PEARSON)
def test_a_diffusion_that_depends_on_x_is_itos(settings, density, rate):
    theory, lags = make_process(**settings).theory(), np.array([0, 1, 4])
    exact = density.var() * np.exp(-rate * lags / 4)
    assert_allclose(theory.autocovariance(lags / 4), exact, atol=1e-4 * exact[0])
    places = density.ppf([0.01, 0.3, 0.99])
    assert_allclose(theory.density(places), density.pdf(places), rtol=1e-4)

    x = simulate(**settings, length=100_004, interval=0.25, dt=0.001, x0=0.5) - density.mean()
    terms = np.array([x[:-4], *(x[:-4] * x[lag:][:100_000] for lag in lags)])
    means = terms.reshape(4, 100, -1).mean(axis=2)
    assert (abs(means.mean(axis=1) - [0, *exact]) < 4 * stats.sem(means, axis=1)).all()


@pytest.mark.parametrize(
    ("diffusion", "message"),
    [
        ("x", "diffusion: is not positive at x = 0"),
        ("1 - x**2", "is not defined below x = -0.99.* Give `walls`"),
        ("1 + y", "diffusion: the formula uses the unknown name 'y'"),
        (-1, "diffusion: must be greater than 0"),
    ],
)
def test_a_diffusion_must_be_positive(diffusion, message):
    with pytest.raises(InputError, match=message):
        make_process(drift="-3*x", diffusion=diffusion)
