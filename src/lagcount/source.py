"""What was read to make a series, in a form that travels with its artifacts as JSON."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

_WORDS = (
    "microsecond",
    "millisecond",
    "second",
    "minute",
    "hour",
    "day",
    "trading day",
    "month",
    "year",
)
_DAYS = 1, 7, 365.25
_CALENDAR = {
    unit: [days * in_a_day for days in _DAYS]
    for unit, in_a_day in {
        "millisecond": 86_400_000,
        "second": 86_400,
        "minute": 1440,
        "hour": 24,
        "day": 1,
    }.items()
} | {"trading day": [5], "month": [12]}


@dataclass(frozen=True)
class RunSource:
    name: str
    column: str
    unit: str | None
    rows: int
    notes: list[str]
    time_column: str | None = None
    step: float = 1.0
    time_unit: str | None = None
    rows_in_order: bool = True
    """Whether sample k is row k: no rows were reversed, and no gaps put in."""
    dropped: int = 0
    """Samples lost at the start, to the burn-in and to differences."""
    length: int = 0
    first_time: float | None = None
    """That of the first row, if the times are plain numbers."""
    dates: list[float] | None = None
    """Those of the first and the last row, in seconds since 1970."""
    harmonics: list[int] = field(default_factory=list)
    """How many were fitted for each cycle that was removed."""
    skipped_values: list[float | None] = field(default_factory=list)
    """A few, evenly spaced, from the burn-in that was dropped. They are only drawn."""


@dataclass(frozen=True)
class BurnIn:
    """What `--skip auto` chose."""

    samples: int = 0
    bias: float = 0.0
    """What the rest of the start may still add to the mean, as a root mean square."""


@dataclass(frozen=True)
class Source:
    runs: list[RunSource] = field(default_factory=list)
    step: float | None = None
    """None if lags are only counted in samples."""
    time_unit: str | None = None
    transforms: list[str] = field(default_factory=list)
    periods: list[float] = field(default_factory=list)
    """Of the cycles that were removed, in samples."""
    skipped: int = 0
    """The samples dropped from the start of each run."""
    burn_in: BurnIn | None = None
    """None unless the cut was chosen automatically."""
    turn: float | None = None
    """Given if the values are angles."""
    warnings: dict[str, str] = field(default_factory=dict)
    """What the reader saw in other columns, or in rows that it averaged, by code."""

    def describe(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_parameters(cls, parameters: dict[str, Any]) -> Self:
        """The source of an artifact. A simulation has a step and nothing else."""
        if "source" not in parameters:
            return cls(step=parameters["simulation"].get("interval", 1.0))
        source = parameters["source"]
        runs = [RunSource(**run) for run in source["runs"]]
        burn_in = source.get("burn_in") and BurnIn(**source["burn_in"])
        return cls(**source | {"runs": runs, "burn_in": burn_in})

    @property
    def quantity(self) -> str:
        """What the values are, for an axis or a caption."""
        if not self.runs:
            return "x"
        name, unit = self.runs[0].column, self.runs[0].unit
        if unit and not self.transforms:
            return f"{name} ({unit})"
        for transform in self.transforms:
            name = f"{transform}({name})"
        return name

    @property
    def is_levelled(self) -> bool:
        """Whether a transform has taken the level of the values away."""
        return bool({"difference", "log_return", "detrend"} & set(self.transforms))

    @property
    def is_detrended(self) -> bool:
        """Whether the last transform took a line away, so that the mean is 0 by construction."""
        return self.transforms[-1:] == ["detrend"]

    @property
    def calendar_periods(self) -> list[float]:
        """A day, a week and a year in samples, as far as the unit of time tells."""
        return [length / (self.step or 1) for length in _CALENDAR.get(self.time_unit or "", ())]

    @property
    def time_units(self) -> str | None:
        """The unit in the plural."""
        return f"{self.time_unit}s" if self.time_unit in _WORDS else self.time_unit

    @property
    def unit_of_rates(self) -> str:
        return self.time_unit or ("unit of time" if self.step else "sample")

    def duration(self, samples: float) -> str:
        """A number of samples in the user's unit of time."""
        amount = samples * (self.step or 1)
        unit = self.time_unit if amount == 1 else self.time_units
        return f"{amount:.6g} {unit or ''}".strip()

    def span(self, samples: float) -> str:
        """A number of samples, and the same in the user's unit of time if there is one."""
        has_unit = self.step and (self.time_unit or self.step != 1)
        count = f"{samples:,.12g} sample{'s' * (samples != 1)}"
        return f"{count} ({self.duration(samples)})" if has_unit else count

    def place(self, run: int, sample: int) -> str:
        """Where a sample came from, in words for a message."""
        if not self.runs:
            return f"sample {sample + 1}"
        source = self.runs[run]
        number = sample + source.dropped + 1
        place = f"row {number}" if source.rows_in_order else f"sample {number} in time order"
        return f"{place} of {source.name}" if len(self.runs) > 1 else place
