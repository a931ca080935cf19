import numpy as np
import pytest
from conftest import ar1

from lagcount import analyze
from lagcount.presenting.opening import opening

WARMING = 309 + np.arange(2000) / 500 + ar1(0.5, 2000)


def first_sentence(summary_changes=None, **options):
    analysis = analyze(WARMING, **options)
    return opening(analysis.summary | (summary_changes or {}), analysis.source)[0]


@pytest.mark.parametrize(
    ("transform", "words"),
    [
        ("difference", "The mean of the change in column 1 from one sample to the next is"),
        (["log_return", "abs"], "The mean of the size of the log return of column 1 from"),
        ("detrend", "less its trend is 0 by construction, and says nothing about column 1."),
    ],
)
def test_it_says_what_the_mean_is_of(transform, words):
    assert words in first_sentence(transform=transform)


@pytest.mark.parametrize(
    ("upper", "words"),
    [(10.55, "10.00 ± 0.20, with a 95% interval of 9.50 to 10.55."), (10.8, "is 10.00, with a")],
)
def test_a_small_error_is_not_offered_beside_a_far_wider_interval(upper, words):
    numbers = {"mean": 10, "mean_stderr": 0.2, "mean_lower": 9.5, "mean_upper": upper}
    assert words in first_sentence(numbers)
