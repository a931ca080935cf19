"""Exact results for a process, to compare the estimates with."""
