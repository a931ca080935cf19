"""Check each cell of a LaTeX table against its Parquet table, to the digits printed."""

import math
import re

from lagcount.audit.findings import Findings

# The Parquet column behind each printed one, by the rule that printed it. None is a label.
_COLUMNS: dict[str, list[str | None]] = {
    "tabulate_process": [
        "lag", "analytic", "time_average", "counted", "stderr", "truncation_error",
        "lower", "upper",
    ],
    "report_series": [
        "lag", "autocorrelation", "autocorrelation_lower", "autocorrelation_upper",
        "autocovariance", "stderr",
    ],
    "judge_claims": [None, None, "verdict", "measured", "expected", "printed", "tolerance"],
    "summarise_sweep": [],
}  # fmt: skip
_NUMBER = re.compile(r"(-?\d+(?:\.(\d*))?)(?:(?:\{\\times\}10\^\{|e)([-+]?\d+)\}?)?")
LATEX_RULES = tuple(_COLUMNS)


def check_latex(findings: Findings, name: str) -> None:
    folder = findings.folder
    rule = folder.entries[name]["rule"]
    twin = "results/claims.parquet" if rule == "judge_claims" else f"{name[:-4]}.parquet"
    columns = folder.content(twin)
    bodies = re.findall(r"\\midrule\n(.*?)\\bottomrule", folder.path(name).read_text("utf-8"), re.S)
    rows = [line.removesuffix(r" \\").split(" & ") for line in "".join(bodies).splitlines()]
    keys = _COLUMNS[rule] or list(columns)
    if {len(row) for row in rows} != {len(keys)} or len(rows) != len(columns[str(keys[-1])]):
        findings.faults.append((name, f"does not have the rows and columns of {twin}"))
        return
    for index, row in enumerate(rows):
        for key, cell in zip(keys, row, strict=True):
            if key and not _shows(cell, columns[key][index]):
                fault = f"prints {cell} for {key}[{index}], but {twin} has {columns[key][index]}"
                findings.faults.append((name, fault))
                return


def _shows(cell: str, value: float | str) -> bool:
    if isinstance(value, str):
        return cell == value.removesuffix(" at this length")
    cell = cell.replace("$", "").removeprefix(">")
    if not math.isfinite(value):
        return cell == {math.inf: r"\infty", -math.inf: r"-\infty"}.get(value, "--")
    if not (number := _NUMBER.fullmatch(cell)):
        return False
    power = int(number[3] or 0)
    last_digit = 10.0 ** (power - len(number[2] or ""))
    return abs(float(f"{number[1]}e{power}") - value) <= last_digit / 2 * (1 + 1e-6)
