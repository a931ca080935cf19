"""Every warning about a series, once: its code, its severity, its phrase and its test."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from lagcount.estimates.checks import memory_checks, stationarity_checks, value_checks
from lagcount.estimates.diagnostics import Diagnostics
from lagcount.estimates.results import ResultWarning, Severity, verdict_of


@dataclass(frozen=True)
class Check:
    severity: Severity
    phrase: str
    """It follows "Do not quote this yet:" if unfit, and "the series has" if it asks for care."""
    test: Callable[[Diagnostics], str | None] | None = None
    """It gives the message, or None. Without one, the warning is raised where its evidence is."""


CHECKS = {
    # The reader raises these, about other columns than the series.
    "weights": Check("unfit", "the rows seem to have weights"),
    "labels": Check("unfit", "the rows may be several runs"),
    "sentinel": Check("unfit", "one value may be a code for a gap", value_checks.sentinel),
    "outliers": Check("unfit", "a few values stand far beyond the rest", value_checks.outliers),
    "wrapped": Check("unfit", "the values look like angles that wrap around", value_checks.wrapped),
    "burn_in": Check("unfit", "there is a slow start", stationarity_checks.burn_in),
    "periodic": Check("care", "a cycle", stationarity_checks.periodic),
    "runs_disagree": Check("unfit", "the runs disagree", stationarity_checks.runs_disagree),
    "nonstationary": Check(
        "unfit", "the level or the spread drifts", stationarity_checks.nonstationary
    ),
    "long_memory": Check("care", "a memory with no end in sight", memory_checks.long_memory),
    "too_short": Check("unfit", "the record is short for its memory", memory_checks.too_short),
    "heavy_tail": Check("care", "heavy tails", value_checks.heavy_tail),
    # This one is about the tensor.
    "sparse_counts": Check("note", "sparse counts"),
    # `summarize` gives these in place of a result.
    "constant": Check("unfit", "the values are all the same"),
    "unreadable": Check("unfit", "the values cannot be read"),
}


def check_for(code: str, checks: Mapping[str, Check] = CHECKS) -> Check:
    """A code that is not known, as one of a later release, counts as the worst."""
    return checks.get(code) or Check("unfit", f"there is the warning {code}")


def warning(code: str, message: str, checks: Mapping[str, Check] = CHECKS) -> ResultWarning:
    return ResultWarning(code, check_for(code, checks).severity, message)


def run_checks(series: Diagnostics) -> list[ResultWarning]:
    warnings = [warning(code, message) for code, message in series.source.warnings.items()]
    for code, check in CHECKS.items():
        if check.test and (message := check.test(series)):
            warnings.append(warning(code, message))
    return warnings


def verdict_and_warnings(warnings: list[ResultWarning]) -> dict[str, Any]:
    """As a summary holds them."""
    return {
        "verdict": verdict_of(each.severity for each in warnings),
        "warnings": [asdict(each) for each in warnings],
    }


def phrases(
    warnings: Iterable[Mapping[str, str]], severity: Severity, checks: Mapping[str, Check] = CHECKS
) -> list[str]:
    """Of the warnings in a summary that have this severity. Older summaries hold only codes."""
    kinds = (check_for(each["code"], checks) for each in warnings)
    return [check.phrase for check in kinds if check.severity == severity]
