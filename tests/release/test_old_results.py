"""A results folder written by commit 703c460 stays usable. Never write it again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, script

import lagcount
from lagcount.cli.main import main

RESULTS = ROOT / "tests/fixtures/release-703c460/results"
ENTRIES = json.loads((RESULTS / "manifest.json").read_text())["artifacts"]
COUNTS = sorted(RESULTS.rglob("counts.npz"))


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: Path(entry["path"]).name)
def test_every_file_opens_whole(entry):
    path = RESULTS.parent / entry["path"]
    artifact = lagcount.load(path)
    assert (artifact.format_version, artifact.parameters) == (1, entry["parameters"])
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            for name in set(arrays) - {"metadata"}:
                np.testing.assert_array_equal(artifact.data[name], arrays[name])
    elif path.suffix == ".parquet":
        with path.open("rb") as file:
            assert artifact.data.equals(pd.read_parquet(file))
    elif path.suffix == ".json":
        record = {"format_version": 1, "kind": artifact.kind, "parameters": artifact.parameters}
        assert artifact.data | record == json.loads(path.read_text())
    else:
        assert artifact.data in (path.read_bytes(), path.read_bytes().decode(errors="replace"))


def test_it_passes_the_audit(capsys):
    main(["audit", str(RESULTS)])
    assert f"Audit passed. {len(ENTRIES)} files" in capsys.readouterr().out


@pytest.mark.parametrize("counts", COUNTS, ids=["simulated", "a user's"])
def test_its_counts_give_the_same_estimates(counts, tmp_path):
    script("estimate", str(counts), f"--out={tmp_path}")
    then, now = (lagcount.load(folder / "acf.parquet").data for folder in (counts.parent, tmp_path))
    for column in ("pairs", "autocovariance", "autocorrelation", "counted"):
        assert now[column].to_numpy() == pytest.approx(then[column].to_numpy(), rel=1e-12)


def test_a_long_series_counted_without_an_excerpt_still_gets_its_estimates(tmp_path):
    analysis = lagcount.analyze(np.random.default_rng(0).standard_normal(70_000), max_lag=2)
    analysis.save(tmp_path)
    with np.load(tmp_path / "counts.npz") as arrays:
        np.savez(tmp_path / "old.npz", **{key: arrays[key] for key in arrays if key != "excerpt"})
    script("estimate", str(tmp_path / "old.npz"), f"--out={tmp_path}")
    assert lagcount.load(tmp_path / "summary.json").data == analysis.summary


def test_the_later_steps_take_its_artifacts(tmp_path):
    simulated, mine = COUNTS
    comparison, ensemble = simulated.with_name("comparison.npz"), next(RESULTS.rglob("ensemble.*"))
    script("report_series", str(mine), f"--out={tmp_path}")
    assert "Autocorrelation of level" in lagcount.load(tmp_path / "report.html").data
    script("compare", str(simulated), f"--out={tmp_path / 'comparison.npz'}")
    script("tabulate_process", str(comparison), "--title=δ", f"--out={tmp_path / 'delta.parquet'}")
    table = lagcount.load(tmp_path / "delta.parquet").data
    assert table.equals(lagcount.load(RESULTS / "tables/delta.parquet").data)
    evidence = "--names=delta", f"--comparisons={comparison}", f"--ensembles={ensemble}"
    claims = tmp_path / "claims.parquet"
    script("judge_claims", str(RESULTS / "errata.parquet"), *evidence, f"--out={claims}")
    then, now = (lagcount.load(path).data["claim"] for path in (RESULTS / claims.name, claims))
    assert set(now) >= set(then)
