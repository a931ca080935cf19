"""Programs written against a release keep working. `released.txt` may only gain lines."""

import numpy as np
import pytest
import yaml
from release import interface

import lagcount

CONFIG = yaml.safe_load((interface.HERE / "every_key.yaml").read_text())


@pytest.mark.parametrize("part", interface.PARTS, ids=lambda part: part.__name__)
def test_nothing_released_is_gone(part):
    held = {line for line in interface.released() if line.startswith(f"{part.__name__}: ")}
    assert held
    assert sorted(held - interface.lines(part)) == []


def test_analyze_takes_every_released_keyword(tmp_path):
    rows = np.column_stack([np.arange(60), np.random.default_rng(0).uniform(1, 2, 60)])
    np.savetxt(tmp_path / "mine.txt", rows)
    keywords = CONFIG["series"]["mine"].copy()
    del keywords["path"], keywords["shards"]
    summary = lagcount.analyze(tmp_path / "mine.txt", threads=1, **keywords).summary
    # One row is skipped, and the difference and the log return each take another.
    assert (summary["n"], summary["step"], summary["bins"]) == (57, 0.5, 4)


@pytest.mark.parametrize(
    "entry",
    [
        {"model": "ou", "gamma": 0.2, "observable": "x**2"},
        {"model": "square_well", "half_width": 10, "scheme": "euler"},
        {"model": "delta", "k": 1},
        {"model": "power_law", "alpha": 6},
        {"potential": "a * x**4", "a": 1, "diffusion": 2},
        {"drift": "-b * x", "parameters": {"b": 1}, "walls": [-2, None]},
    ],
)
def test_simulate_takes_every_released_keyword(entry):
    settings = {"length": 7, "dt": 0.005, "x0": 0.2, "seed": 3, "interval": 0.5, "replicate": 1}
    assert lagcount.simulate(**entry, **settings).shape == (7,)


def test_a_process_written_against_the_release_still_runs(monkeypatch):
    from lagcount.arrays import Floats
    from lagcount.processes import MODELS
    from lagcount.processes.base import Process
    from lagcount.settings import Positive

    class Spring(Process):
        model = "spring"
        title = "Spring"
        is_symmetric = True

        stiffness: Positive = 1.0

        @staticmethod
        def force(x: float, coefficients: Floats) -> float:
            return -coefficients[0] * x

        @property
        def coefficients(self) -> tuple[float, ...]:
            return (self.stiffness,)

        @property
        def step_limit(self) -> float:
            return 1 / self.stiffness

    monkeypatch.setitem(MODELS, "spring", Spring)
    path = lagcount.simulate("spring", stiffness=0.1, length=50)
    assert path == pytest.approx(lagcount.simulate("ou", gamma=0.1, length=50))
    variance = lagcount.make_process("spring", stiffness=2).theory().autocovariance(0.0)
    assert variance == pytest.approx(0.5, rel=1e-4)
