import numpy as np
import pytest
from numpy.testing import assert_allclose

from lagcount import InputError, make_process, simulate
from lagcount.simulation.noise import NormalStream

DRIFTS = {
    "ou": lambda x: -0.1 * x,
    "square_well": lambda x: -np.pi / 20 * np.tan(np.pi * x / 40),
    "delta": lambda x: -0.5 * np.sign(x),
}


def numpy_normals(seed, size):
    return np.random.Generator(np.random.SFC64(seed)).standard_normal(size)


def test_noise_is_numpys():
    seed = np.random.SeedSequence(7)
    stream = NormalStream(seed)
    ours = np.concatenate([stream.draw(rows, 10).ravel() for rows in (1, 999, 199_000)])
    assert_allclose(ours, numpy_normals(seed, ours.size), rtol=1e-12)


@pytest.mark.parametrize("model", DRIFTS)
def test_path_is_the_euler_scheme(model):
    x, path = 0.1, []
    for z in numpy_normals(np.random.SeedSequence(5, spawn_key=(0,)), 70_000):
        x += DRIFTS[model](x) * 0.01 + np.sqrt(0.02) * z
        path.append(x)
    assert_allclose(simulate(model, length=700, seed=5), path[99::100], atol=1e-9)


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
