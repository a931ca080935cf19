"""The files that hold the estimates of one series, for the code that writes or waits for them."""

from lagcount.estimates.estimate_tables import TABLE_NAMES

TABLE_FILES = {name: f"{name}.parquet" for name in TABLE_NAMES}
SUMMARY_FILE = "summary.json"
ESTIMATE_FILES = *TABLE_FILES.values(), SUMMARY_FILE
# The table of every quantity.
OVERVIEW_FILES = tuple(f"summary.{suffix}" for suffix in ("parquet", "csv", "tex", "html"))
