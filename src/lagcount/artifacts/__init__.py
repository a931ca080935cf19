"""The files that the steps hand to each other. No other module knows their formats."""
