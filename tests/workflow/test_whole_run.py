"""The report and the PDF of a whole run. `.ci/run` makes one, and names its folder."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from conftest import program

import lagcount


@pytest.fixture
def folder():
    if "LAGCOUNT_RUN" not in os.environ:
        pytest.skip("needs the folder of a whole run in LAGCOUNT_RUN, as .ci/run gives it")
    return Path(os.environ["LAGCOUNT_RUN"])


def test_snakemakes_report_is_complete_and_offline(folder, browser):
    page, requests = browser(folder / "report.html")
    assert not requests
    shown = re.sub(r"<script.*?</script>", "", page, flags=re.S)
    for category in ("All processes", "Ornstein-Uhlenbeck", "Square well", "Double well"):
        assert category in shown
    for path in [*folder.glob("results/figures/*.png"), *folder.glob("results/tables/*.html")]:
        assert f'"{path.name}"' in page, path


def test_the_pdf_is_clean_and_has_every_figure_and_table(folder):
    pdf = folder / "results/paper.pdf"
    assert "warning" not in (folder / "logs/typeset/paper.log").read_text()
    text = subprocess.check_output([program("pdftotext"), pdf, "-"], text=True)
    for word, files in ("Figure", "figures/*.pdf"), ("Table", "tables/*.tex"):
        assert len(set(re.findall(rf"{word} (\d+):", text))) == len(
            list(folder.glob(f"results/{files}"))
        )
    claims = lagcount.load(folder / "results/claims.parquet").data
    assert f"in {len(claims)} checks" in " ".join(text.split())
    assert lagcount.load(pdf).kind == "paper"
