"""Everything that reads the series itself: the count tensor and the sums taken beside it."""
