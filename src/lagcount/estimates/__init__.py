"""From a tally to numbers with their errors. Nothing here reads the series."""
