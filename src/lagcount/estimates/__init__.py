"""From a tally to numbers with their errors. Only `burn_in` passes over the series."""
