"""Whoever follows the warnings reaches a result, or is told that there is no one mean."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from conftest import ar1

from lagcount.cli.main import main

MOST_STEPS = 3
ADVICE = re.compile(r"--(?:skip|deseason|missing|wrap) (?:auto|-?[\d.e+-]*\d)|--transform [a-z_]+")
TIMES = np.arange(6000)


def follow(arguments, capsys):
    """The summary at each step. A step takes the first advice of the first warning that has any."""
    summaries = []
    while len(summaries) <= 2 * MOST_STEPS:
        main(["analyze", *map(str, arguments), "--json"])
        summaries.append(json.loads(capsys.readouterr().out))
        messages = " ".join(warning["message"] for warning in summaries[-1]["warnings"])
        if not (advice := ADVICE.search(messages)):
            break
        arguments = [*arguments, *advice[0].split()]
    return summaries


def has_ended(summary):
    messages = " ".join(warning["message"] for warning in summary["warnings"])
    return summary["verdict"] != "unfit" or "no one mean" in messages


def wave(period):
    return np.sin(2 * np.pi * TIMES / period)


@pytest.mark.parametrize(
    "added",
    [
        9 * np.exp(-TIMES / 300),
        9 / np.sqrt(1 + TIMES / 30),
        TIMES / 1000,
        (TIMES / 2000) ** 2,
        3.0 * (TIMES > 4000),
        ar1(0, TIMES.size, seed=1).cumsum(),
        3 * wave(48) * (1 + wave(5000)) + TIMES / 2000,
        2 * wave(7) + 2 * wave(30.4) + 2 * wave(365.25) + wave(100),
        2 * wave(24) + 9 * np.exp(-TIMES / 100) + np.where(TIMES % 97 == 5, -1e30, 0),
    ],
    ids=["start", "creep", "line", "curve", "jump", "walk", "beat", "four cycles", "all at once"],
)
def test_advice_ends_on_a_made_up_series(added, tmp_path, capsys):
    np.save(tmp_path / "x.npy", ar1(0.5, TIMES.size) + added)
    summaries = follow([tmp_path / "x.npy"], capsys)
    assert len(summaries) - 1 <= MOST_STEPS
    assert any(map(has_ended, summaries))


def test_advice_ends_on_every_sample_file(shared, capsys):
    needs = {
        "pastas_head_irregular.csv": ["--resample", "16d"],
        "ngrip.csv": ["--column", "d18O"],
        "md_umbrella.trj": ["--column", "dAB"],
    }
    samples = json.loads((shared / "samples/expected.json").read_text())
    files = {shared / "samples" / each["file"]: each["arguments"] for each in samples}
    files |= {path: [] for path in (shared / "traces").iterdir() if path.suffix in (".csv", ".trj")}
    for path, arguments in files.items():
        summaries = follow([path, *needs.get(path.name, arguments)], capsys)
        assert len(summaries) - 1 <= MOST_STEPS, path.name
        assert any(map(has_ended, summaries)), path.name


@pytest.mark.parametrize(
    ("spacing", "period", "advised"),
    [("D", 361, "365.25"), ("D", 340 / 2, "170"), ("2h", 12.002, "12"), ("MS", 12.002, "12")],
)
def test_a_dated_series_is_advised_a_calendar_period_where_one_fits(
    spacing, period, advised, tmp_path, capsys
):
    dates = pd.date_range("1900-01-01", periods=1100, freq=spacing)
    values = 30 * wave(period)[:1100] + ar1(0, 1100)
    pd.DataFrame({"date": dates, "x": values}).to_csv(tmp_path / "x.csv", index=False)
    first = follow([tmp_path / "x.csv"], capsys)[0]
    assert first["period"] == pytest.approx(float(advised), rel=1e-3)
    assert f"--deseason {first['period']:g}." in first["warnings"][0]["message"]
