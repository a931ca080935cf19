"""Paths of a process: one long series, or an ensemble of short ones."""
