"""From the time columns of a table to an even grid and its gaps."""
