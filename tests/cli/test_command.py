import json
import re
import subprocess
import sys
from contextlib import suppress
from html import escape

import numpy as np
import pandas as pd
import pytest
from conftest import Checkout, ar1

import lagcount
from lagcount.cli.main import main
from lagcount.presenting import latex

AWKWARD_NAMES = ["<script>alert(1)</script>", "a_b & 5%", "$x^$"]


@pytest.fixture
def command(capsys):
    def command(*arguments, status=0, name="analyze"):
        try:
            main([name, *map(str, arguments)])
            ended = 0
        except SystemExit as ending:
            ended = ending.code
        printed = capsys.readouterr()
        assert ended == status, printed.err
        return printed

    return command


def write_csv(path, name="x", length=400):
    path.parent.mkdir(exist_ok=True)
    table = pd.DataFrame({"time (ms)": np.arange(length) / 2, name: ar1(0.7, length)})
    table.to_csv(path, index=False)
    return path


def test_the_sample_files(shared, command):
    for sample in json.loads((shared / "samples/expected.json").read_text()):
        arguments = shared / "samples" / sample["file"], *sample["arguments"], "--json"
        if "refused" in sample:
            assert re.search("uneven.*--evenly-spaced", command(*arguments, status=2).err)
            continue
        summary = json.loads(command(*arguments).out)
        for key, value in sample["summary"].items():
            # NumAcc4 has a spread of 0.1 on 1e7, of which a float keeps eight digits.
            digits = 7 if (sample["file"], key) == ("nist_NumAcc4.dat", "variance") else 10
            assert summary[key] == pytest.approx(value, rel=10**-digits), (sample["file"], key)


def test_the_made_up_cases(shared, command):
    for case in json.loads((shared / "cases/expected.json").read_text()):
        file = shared / "cases" / case["file"]
        if case.get("refused"):
            assert case["refused_with"] in command(file, *case["arguments"], status=2).err
            continue
        summary = json.loads(command(file, *case["arguments"], "--json").out)
        if "--wrap" in case["arguments"]:
            summary["mean"] %= 360
        found = {key: summary[key] for key in case["summary"]}
        assert found == pytest.approx(case["summary"], rel=1e-9), case["file"]
        if unasked := case.get("unasked"):
            is_warned = unasked["names"] in ("--weights", "--wrap")
            printed = command(file, *unasked["arguments"], status=0 if is_warned else 2)
            assert unasked["names"] in printed.out + printed.err, case["file"]


def test_the_cases_from_real_kinds_of_file(shared, capsys):
    def printed(file, arguments):
        with suppress(SystemExit):
            main(["analyze", str(shared / "more_cases" / file), *arguments, "--json"])
        return capsys.readouterr()

    for case in json.loads((shared / "more_cases/expected.json").read_text()):
        out, err = printed(case["file"], case["arguments"])
        assert case.get("refused_with", "") in out + err, case["file"]
        if "summary" in case and (out or not case.get("refused")):
            found = {key: json.loads(out)[key] for key in case["summary"]}
            assert found == pytest.approx(case["summary"], rel=1e-9), case["file"]
        if unasked := case.get("unasked"):
            assert unasked["names"] in "".join(printed(case["file"], unasked["arguments"]))


def test_it_says_what_it_read_and_then_the_result(tmp_path, command):
    lines = command(write_csv(tmp_path / "a.csv"), "--missing", "-1e30").out.splitlines()
    assert lines[0] == "Read a.csv: column 'x', 400 rows, 0 missing, step 0.5 ms from 'time (ms)'."
    assert any(re.match(r" *10 +5 ms ", line) for line in lines)


def test_bad_input_is_one_message_and_writes_nothing(tmp_path, command):
    file = write_csv(tmp_path / "a.csv", length=5)
    printed = command(file, "--max-lag", 6, "--out", tmp_path / "out", status=2)
    assert printed.err == (
        "error: --max-lag is 6, but the series has 5 values. Use a --max-lag below 5.\n"
    )
    assert not (tmp_path / "out").exists()


def test_a_name_that_is_also_an_option_is_quoted_as_typed(tmp_path, command):
    file = write_csv(tmp_path / "log_lags.csv", "max_lag")
    message = command(file, "--column", "max_lag_2", status=2).err
    assert all(name in message for name in ("log_lags.csv", "'max_lag_2'"))
    assert "--max-lag" not in message
    assert "--log-lags must be" in command(file, "--log-lags", 1, status=2).err


def test_an_input_is_never_overwritten(tmp_path, command):
    np.savez(tmp_path / "counts.npz", np.arange(9) % 4)
    assert "overwrite" in command(tmp_path / "counts.npz", "--out", tmp_path, status=2).err


def test_help_imports_nothing_heavy():
    code = "import sys, lagcount.cli.main; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize("values", [[1, 3, 2], [1e300, -1e300, 5e299, 0], [1e-310, 0, 3e-310]])
def test_the_page_survives_extreme_series(tmp_path, command, values):
    np.save(tmp_path / "x.npy", values)
    command(tmp_path / "x.npy", "--out", tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["n"] == len(values)


@pytest.mark.slow
def test_a_name_appears_as_typed_in_a_browser(tmp_path, command, browser):
    name = " ".join(AWKWARD_NAMES)
    command(write_csv(tmp_path / "my data/a b.csv", name), "--out", tmp_path / "my results")
    page, requests = browser(tmp_path / "my results/report.html")
    typed = escape(name, quote=False)
    assert f"<h1>Autocorrelation of {typed}</h1>" in page
    assert page.count(f">{typed}</text>") == 4
    assert re.findall("<script[^>]*>", page) == [
        '<script type="application/json" id="frames">',
        "<script>",
    ]
    assert page.count("<svg") >= 5
    assert not requests


def test_a_name_appears_as_typed_on_the_page_of_a_model(tmp_path, command, browser):
    name = " ".join(AWKWARD_NAMES)
    command(write_csv(tmp_path / "a.csv", name), "--out", tmp_path, "--lag", 2, name="model")
    page, requests = browser(tmp_path / "model.html")
    assert f">{escape(name, quote=False)}</text>" in page
    assert "a lag of 2 samples (1 ms)" in page
    assert (page.count("<svg"), page.count("<script"), requests) == (3, 0, [])


@pytest.mark.slow
def test_names_appear_as_typed_in_latex(tmp_path, command, pdf_text):
    name = " ".join([*AWKWARD_NAMES, r"\bye {~} é"])
    command(write_csv(tmp_path / "a.csv", name), "--out", tmp_path, "--max-lag", 80)
    assert name in " ".join(pdf_text((tmp_path / "acf.tex").read_text()).split())
    assert latex.escape("Δλ 中") == r"$\Delta$$\lambda$ [U+4E2D]"


@pytest.mark.slow
def test_the_workflow_gives_what_the_command_does(tmp_path, command):
    checkout = Checkout(tmp_path)
    files = [write_csv(tmp_path / f"my data/{n} $(x).csv", "a_b & 5%", n) for n in (300, 400)]
    entry = {"path": list(map(str, files)), "column": "a_b & 5%", "transform": "difference"}
    entry |= {"skip": "auto", "deseason": 7.5, "model": True}
    checkout.snakemake("series", config={"series": {"mine": entry}})
    flags = "--transform", "difference", "--skip", "auto", "--deseason", 7.5
    command(*files, *flags, "--out", tmp_path / "direct")
    printed = command(*files, *flags, "--out", tmp_path / "direct", "--json", name="model").out
    folders = tmp_path / "direct", tmp_path / "results/series/mine"
    for file in ("summary.json", "model.json"):
        direct, by_rules = (lagcount.load(folder / file).data for folder in folders)
        assert direct == by_rules
    assert json.loads(printed) == direct
    assert not (tmp_path / "results/runs").exists()
    for table in (tmp_path / "direct").glob("*.parquet"):
        by_rules = pd.read_parquet(tmp_path / "results/series/mine" / table.name)
        assert by_rules.equals(pd.read_parquet(table))
    rebinned = {"series": {"mine": entry | {"bins": 4}}}
    assert checkout.planned_rules("series", config=rebinned) == {
        "count", "estimate", "fit_model", "report_series", "series",
    }  # fmt: skip
