"""How well is the mean known? Its error, τ_int and the integral, from the spectrum at zero."""
