"""The typed results, and the options as flags, keywords, config keys and docs."""

import dataclasses
import inspect
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, ar1
from matplotlib.figure import Figure

import lagcount
from lagcount.analysis.keywords import SeriesKeywords
from lagcount.cli.main import build_parser
from lagcount.dynamics.model_warnings import MODEL_CHECKS
from lagcount.estimates.checks.known_warnings import CHECKS
from lagcount.presenting.opening import opening
from lagcount.processes import MODELS
from lagcount.reading.read_options import ReadOptions
from lagcount.simulation.integrator import Simulation, SimulationKeywords
from lagcount.workflow.estimation_settings import SeriesEstimation

READERS = lagcount.analyze, lagcount.summarize, lagcount.acf, lagcount.fit_model, lagcount.read
TIMES = np.arange(4000)
SERIES = {
    "fit": ar1(0.5, 4000),
    "care": ar1(0.5, 4000) + np.sin(TIMES / 5),
    "unfit": ar1(0.5, 4000) + TIMES / 1000,
}
SENTENCES = {"fit": "is fit to quote", "care": "Quote it with care", "unfit": "Do not quote"}


@pytest.mark.parametrize("verdict", SERIES)
def test_every_way_in_gives_one_verdict(verdict):
    x = SERIES[verdict]
    result, table = lagcount.analyze(x), lagcount.acf(x)
    assert result.verdict == result.summary["verdict"] == table.attrs["verdict"] == verdict
    assert lagcount.summarize(x)["verdict"].tolist() == [verdict]
    assert SENTENCES[verdict] in " ".join(repr(result).split())
    assert table.attrs["warnings"] == list(map(dataclasses.asdict, result.warnings))


def test_a_note_leaves_the_verdict_fit():
    result = lagcount.analyze(ar1(0, 200), bins=50)
    assert [(w.code, w.severity) for w in result.warnings] == [("sparse_counts", "note")]
    assert result.verdict == "fit"


def test_an_unknown_code_is_never_fit():
    result = lagcount.analyze(SERIES["fit"])
    later = result.summary | {"warnings": [{"code": "new", "severity": "note", "message": "?"}]}
    assert opening(later, result.source)[-1].startswith("Do not quote this yet")


def test_estimates_are_those_of_the_summary_and_none_where_unknown():
    result = lagcount.analyze(SERIES["fit"], step=0.5)
    for name in ("mean", "tau_int", "integral"):
        keys = name, f"{name}_stderr", f"{name}_lower", f"{name}_upper"
        estimate = getattr(result, name)
        assert estimate == lagcount.Estimate(*(result.summary[key] for key in keys))
        assert estimate.lower < estimate.value < estimate.upper
    walk = lagcount.analyze(ar1(0, 2000).cumsum())
    assert (walk.tau_int.value, walk.tau_int.upper, walk.integral.value) == (None, None, None)


def test_read_gives_what_analyze_sees(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time (s),v\n0,9\n2,1\n4,-99\n8,4\n10,2\n")
    recording = lagcount.read(path, missing=-99, skip=1)
    np.testing.assert_array_equal(recording.runs, [[1, np.nan, np.nan, 4, 2]])
    assert (recording.step, recording.time_unit, recording.quantity) == (2, "s", "v")
    assert "Dropped a burn-in of 1 sample (2 s)." in recording.notes
    recording.runs[0][0] = 0
    with pytest.raises(lagcount.InputError, match="Did you mean 'skip'"):
        lagcount.read(pd.Series([1.0, 2]), skp=1)


def test_a_model_draws_itself_and_says_when_it_is_not_to_be_trusted():
    for x, title in (ar1(0.9, 20_000), ""), (ar1(0.9, 500), "Not to be trusted: few_values"):
        model, axes = lagcount.fit_model(x), Figure().subplots(3)
        assert model.plot(axes) is axes
        np.testing.assert_array_equal(axes[1].lines[0].get_ydata(), model.profile["drift"])
        assert axes[0].get_title().startswith(title)
        assert bool(axes[0].get_title()) == bool(title)
    with pytest.raises(lagcount.InputError, match="three axes"):
        model.plot(axes[0])


@pytest.mark.parametrize("function", READERS, ids=lambda function: function.__name__)
def test_every_reading_option_is_a_documented_keyword(function):
    assert SeriesKeywords.__annotations__.keys() == ReadOptions.model_fields.keys()
    keywords = inspect.signature(function).parameters.keys() - {"reading"}
    assert keywords >= ReadOptions.model_fields.keys()
    assert keywords <= set(re.findall(r"^(\w+)(?: :.*)?\n    ", function.__doc__, re.M))


def test_the_flags_keywords_config_keys_and_docs_name_the_same_options():
    options = (ReadOptions.model_fields | SeriesEstimation.model_fields).keys() - {"shards"}
    flags = vars(build_parser().parse_args(["analyze", "file"])).keys()
    assert flags - {"files", "run", "out", "json", "threads"} == options
    keywords = inspect.signature(lagcount.analyze).parameters.keys()
    assert keywords - {"series", "reading", "threads"} == options
    rows = re.findall(r"^\|.*", (ROOT / "docs/own-data.md").read_text(), re.M)
    documented = {flag.replace("-", "_") for flag in re.findall(r"`--([a-z-]+)", " ".join(rows))}
    assert documented - {"out", "json", "threads"} == options


def test_the_typed_keywords_of_a_simulation_are_its_settings():
    built_in = (model.model_fields for name, model in MODELS.items() if name != "formula")
    assert set(SimulationKeywords.__annotations__) == set(Simulation.model_fields).union(*built_in)


@pytest.mark.parametrize(
    ("page", "checks"),
    [
        ("own-data", CHECKS),
        ("model", {k: v for k, v in MODEL_CHECKS.items() if v != CHECKS.get(k)}),
    ],
    ids=["series", "model"],
)
def test_the_docs_give_each_warning_its_severity(page, checks):
    text = (ROOT / f"docs/{page}.md").read_text()
    rows = re.findall(r"^\| (`.*`) \| ((?:note|care|unfit)(?: or \w+)?) \|", text, re.M)
    documented = {code: levels for codes, levels in rows for code in re.findall(r"\w+", codes)}
    assert documented == {k: " or ".join([v.severity, *v.graded]) for k, v in checks.items()}


@pytest.mark.parametrize("name", lagcount.__all__)
def test_every_public_name_has_an_example(name):
    """pytest runs them, as doctests."""
    assert "Examples\n--------\n>>> " in inspect.getdoc(getattr(lagcount, name))


@pytest.mark.slow
def test_mypy_rejects_a_misspelt_keyword_or_name(tmp_path):
    right = [f"{function.__name__}([1], skip='auto', column='a')" for function in READERS]
    right += ["simulate('ou', gamma=1, length=9)", "simulate(potential='a*x**2', a=1, seed=2)"]
    wrong = [f"{function.__name__}([1], skpi=1)" for function in READERS]
    wrong += ["simulate('ou', lenght=9)", "make_process('ou', gama=1)", "analyse([1])"]
    wrong += ["analyze([1], runs_are='colums')", "analyze([1]).mean.vlaue"]
    lines = ["import lagcount", *(f"lagcount.{call}" for call in right + wrong)]
    (tmp_path / "program.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", tmp_path / "program.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    faults = {int(line) for line in re.findall(r"program\.py:(\d+): error", printed)}
    assert faults == set(range(len(right) + 2, len(lines) + 1)), printed
