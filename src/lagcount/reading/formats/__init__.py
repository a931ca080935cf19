"""Each format opens as a table of typed columns, and does nothing more."""
