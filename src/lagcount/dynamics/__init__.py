"""From a count tensor back to the process: timescales, verdicts, and a drift and a diffusion."""
