"""Is it one process throughout? Burn-in, shifts, cycles and the agreement of runs."""
