"""The correlation of two series at each lag, and whether there is any."""
