"""Fit F and ln D to the counts.

The curves are `splines`. The `likelihood` less their roughness is maximised by Fisher's scoring,
while `smoothness` weighs the roughness. The inverse of the penalised information gives the bands.
"""

from dataclasses import replace

import numpy as np

from lagcount.arrays import Floats
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.fit import Fit
from lagcount.dynamics.instrument import Instrument
from lagcount.dynamics.likelihood import Likelihood
from lagcount.dynamics.smoothness import best_penalty

# The penalty is chosen anew only in the first steps, so that the rest climb one fixed objective.
_MOST_STEPS, _STEPS_OF_A_TRIAL, _STEPS_OF_TUNING = 80, 24, 15
# The coefficients are logarithms, so a longer move is far outside the quadratic approximation.
_LONGEST_MOVE = 2.0
_FIRST_DAMPING, _MOST_DAMPING = 0.1, 1e7
# A move must gain this share of what the gradient promises, or the damping is raised.
_LEAST_GAIN = 0.1
# Newton's decrement is the square of the next step in standard errors, over all directions. The
# search stops within a fifth of an error of the top, and has converged if it ends within one.
_AT_THE_TOP, _NEAR_THE_TOP = 0.04, 1.0
# Several lags tell much the same. Against the roughness, they count as this many.
_LAGS_WORTH = 2
# A current within this many standard errors of 0 is taken to be none.
_CURRENT_ERRORS = 3


def fit_at(
    pairs: BinnedPairs, lag: int, instrument: Instrument | None = None, is_trial: bool = False
) -> Fit:
    """A trial gives up early, and its errors are rough."""
    likelihood = Likelihood(pairs, lag, instrument or Instrument())
    weight = min(_LAGS_WORTH / len(likelihood.lags), 1)
    fit, damping = likelihood.start, _FIRST_DAMPING
    height, decrement, is_tuning = weight * likelihood.of(fit), np.inf, True
    for step in range(_STEPS_OF_A_TRIAL if is_trial else _MOST_STEPS):
        coefficients = fit.coefficients
        score, information = (weight * each for each in likelihood.score(fit))
        is_tuning = is_tuning and step < _STEPS_OF_TUNING and decrement > _NEAR_THE_TOP
        if is_tuning:
            slope_at_zero = score + information @ coefficients + likelihood.prior_slope
            penalty = best_penalty(likelihood.curves, likelihood.prior, information, slope_at_zero)
        gradient = score - penalty @ coefficients + likelihood.prior_slope
        curvature = information + penalty
        decrement = float(gradient @ _newton(fit, curvature, gradient))
        if decrement < _AT_THE_TOP:
            break
        # Levenberg and Marquardt's damping holds back what the counts hardly fix, and no more.
        while damping < _MOST_DAMPING:
            move = _newton(fit, curvature + damping * np.eye(gradient.size), gradient)
            if np.abs(move).max() < _LONGEST_MOVE:
                moved = replace(fit, coefficients=coefficients + move)
                new_height = weight * likelihood.of(moved)
                cost = move @ penalty @ (coefficients + move / 2) - likelihood.prior_slope @ move
                if new_height - height - cost > _LEAST_GAIN * move @ gradient:
                    break
            damping *= 4
        else:
            break  # No move gains, however short.
        fit, height = moved, new_height
        damping /= 8
    covariance = np.linalg.inv(curvature).astype(np.float64)
    if fit.has_instrument and not is_trial:
        covariance = (
            covariance @ (weight**2 * likelihood.score_variance(fit) + penalty) @ covariance
        )
    fit = replace(fit, covariance=covariance, converged=bool(decrement < _NEAR_THE_TOP))
    return _without_faint_current(fit) if pairs.turn else fit


def _newton(fit: Fit, curvature: Floats, gradient: Floats) -> Floats:
    """The move to the top of the quadratic, on the side where the noise has a variance."""
    move, of_noise = np.linalg.solve(curvature, np.c_[gradient, fit.of_noise_variance]).T
    shortfall = fit.of_noise_variance @ (fit.coefficients + move)
    if shortfall < 0:
        move -= shortfall * of_noise / of_noise[-1]
        move[-1] = -fit.coefficients[-1]
    return move


def _without_faint_current(fit: Fit) -> Fit:
    """The bands still allow for one."""
    along = fit.covariance @ fit.of_current
    variance = along @ fit.of_current
    if fit.current**2 > _CURRENT_ERRORS**2 * variance:
        return fit
    others = fit.coefficients - fit.current * along / variance * (1 - fit.of_noise_variance)
    return replace(fit, coefficients=others * (1 - fit.of_current))
