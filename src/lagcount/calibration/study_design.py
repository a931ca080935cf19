"""The size of the study, and which series go through which of its three parts."""

from lagcount.settings import Count, Settings, Whole

PARTS = {
    "coverage": (
        "ou", "square_well", "delta", "power_law_4", "power_law_5", "power_law_6", "garch",
    ),
    "verdicts": ("ou", "square_well", "delta", "two_scales"),
    "integrated_time": ("ar1", "two_scales", "oscillator"),
}  # fmt: skip


class Calibration(Settings):
    runs: Count = 200
    """Independent series of each kind. The verdicts take a tenth as many."""
    length: Count = 100_000
    """Samples in each. The verdicts take ten times as many, and τ_int always 16,384."""
    seed: Whole = 1
