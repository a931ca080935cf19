"""The real Snakefile, on a small config, in a folder with a space in its name."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, Checkout

import lagcount

SMALL = {
    "processes": {"square_well": None, "ou": None},
    "simulation": {"length": 5000, "seed": 2},
    "estimation": {"bins": 20, "max_lag": 10},
}
TABLE, FIGURE = "results/tables/delta.tex", "results/figures/delta_collapse.png"


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    checkout = Checkout(tmp_path_factory.mktemp("my checkout"))
    checkout.snakemake(TABLE, FIGURE, config=SMALL)
    return checkout


def test_the_table_holds_the_numbers_of_the_library(checkout):
    table = pd.read_parquet(checkout.folder / "results/tables/delta.parquet")
    x = lagcount.simulate("delta", length=5000, seed=2)
    assert table["lag"].tolist() == list(range(11))
    assert table["time_average"][3] == pytest.approx(np.mean(x[:4990] * x[3:4993]), rel=1e-12)
    latex = (checkout.folder / TABLE).read_text()
    assert "autocovariances" in latex
    assert f"1 & $7.09226$ & ${table['time_average'][1]:#.6g}$" in latex


def test_a_second_run_has_nothing_to_do(checkout):
    assert checkout.planned_rules(TABLE, FIGURE, config=SMALL) == set()


def test_new_bins_do_not_simulate_again(checkout):
    rules = checkout.planned_rules(TABLE, config=SMALL | {"estimation": {"bins": 30}})
    assert rules == {"count", "estimate", "compare", "tabulate_process"}


@pytest.mark.parametrize(
    ("edited", "rerun"),
    [
        ("estimates/direct.py", {"estimate", "compare", "tabulate_process", "plot"}),
        ("figures/style.py", {"plot"}),
        ("processes/ou.py", set()),
    ],
)
def test_an_edit_reruns_what_it_affects(checkout, edited, rerun):
    path = checkout.folder / "src/lagcount" / edited
    kept = path.rename(path.with_suffix(".kept"))
    try:
        path.write_text(kept.read_text() + "# edited\n")
        assert checkout.planned_rules(TABLE, FIGURE, config=SMALL) == rerun
    finally:
        kept.replace(path)


def test_a_bad_config_stops_before_any_job(checkout):
    output = checkout.snakemake(config={"estimation": {"max_lags": 5}}, succeeds=False)
    assert "estimation.max_lags: unknown key. Did you mean 'max_lag'?" in output
    assert "Traceback" not in output


def test_a_script_runs_alone_and_refuses_bad_input(tmp_path):
    command = [sys.executable, ROOT / "scripts/simulate.py", "--out", tmp_path / "series.npz"]
    done = subprocess.run([*command, "--process", "{model: ou, k: 1}"], capture_output=True)
    assert done.returncode == 2
    assert done.stderr.decode().startswith("error: k: unknown key.")


@pytest.mark.parametrize("script", sorted(path.stem for path in ROOT.glob("scripts/*.py")))
def test_every_script_has_help(script, capsys, monkeypatch):
    import runpy

    monkeypatch.setattr(sys, "argv", [script, "--help"])
    with pytest.raises(SystemExit) as ending:
        runpy.run_path(str(ROOT / f"scripts/{script}.py"), run_name="__main__")
    assert ending.value.code == 0
    assert "usage:" in capsys.readouterr().out
