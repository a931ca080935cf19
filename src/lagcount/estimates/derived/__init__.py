"""Any function of means, with the error of the mean of its influence series."""
