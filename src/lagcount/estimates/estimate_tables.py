"""The tables of one series, and their names. Snakemake imports this, so it loads no pandas."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from lagcount.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Tables:
    acf: pd.DataFrame
    """R and ρ with their errors, in a row for each lag."""
    contributions: pd.DataFrame
    """What each bin adds to R, in a row for each lag and bin."""
    histogram: pd.DataFrame
    """A row for each bin."""
    entropy: pd.DataFrame
    """The conditional entropy and the mutual information, in a row for each lag."""
    truncation: pd.DataFrame
    """R from the values within L of the mean, in a row for each lag and limit L."""


TABLE_NAMES = tuple(field.name for field in fields(Tables))


def by_lag(frame: pd.DataFrame, column: str) -> Floats:
    """A column of a tidy table as a matrix with one row a lag."""
    return frame[column].to_numpy().reshape(frame["lag"].nunique(), -1)
