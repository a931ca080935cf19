"""The fitted curves with their errors, and the wells that they have."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.dynamics.chain import Mesh
from lagcount.dynamics.likelihood_fit import Fit

# A well must lie this far below its barriers, and this many standard errors.
_LEAST_DEPTH, _CLEAR = 0.2, 3
_SEARCH_POINTS = 4000
# A Gaussian's tails hold about this many times their share of its slowest mode. A tail is slow if
# it holds this much of the mode besides.
_USUAL_TAIL, _SLOW_TAIL = 8, 0.1


@dataclass(frozen=True)
class Curve:
    values: Floats
    stderr: Floats


@dataclass(frozen=True)
class Passage:
    """From the bottom of one well to that of a neighbour."""

    start: float
    end: float
    top: float
    barrier: float
    barrier_stderr: float
    log_time: float
    log_time_stderr: float


def curves(fit: Fit, x: Floats) -> tuple[Curve, Curve, Curve]:
    """F = −ln p, the drift D′ − D F′, and ln D."""
    mesh, coefficients = fit.mesh, fit.coefficients
    of_cells = fit.slopes(mesh.centres, x)[0]
    logs = np.log(mesh.widths) - coefficients @ of_cells
    of_energy, of_log = fit.slopes(x, x)
    energy = coefficients @ of_energy + scipy.special.logsumexp(logs)
    of_energy = of_energy - (of_cells @ scipy.special.softmax(logs))[:, None]

    of_tilt = np.subtract(*fit.slopes(x, x, order=1)[::-1])
    diffusion = np.exp(coefficients @ of_log)
    drift = diffusion * (coefficients @ of_tilt)
    return (
        Curve(energy, fit.stderr(of_energy)),
        Curve(drift, fit.stderr(drift * of_log + diffusion * of_tilt)),
        Curve(np.log(diffusion), fit.stderr(of_log)),
    )


def slowest_time(fit: Fit, mesh: Mesh | None = None) -> tuple[float, float]:
    """The logarithm of the longest relaxation time, and its standard error."""
    chain = fit.chain_on(mesh) if mesh else fit.chain
    slopes = chain.slowest_rate_slopes(*fit.slopes(chain.mesh.centres, chain.mesh.faces[1:-1]))
    # Below this an eigenvalue is rounding noise, as between runs that never meet.
    rate = max(chain.rates[1], np.spacing(chain.rates[-1]))
    return -float(np.log(rate)), float(fit.stderr(slopes[:, None])[0] / rate)


def has_slow_tail(fit: Fit, low: float, high: float) -> bool:
    """Whether the slowest mode lives beyond the limits, where the values are too rare to fix it."""
    chain, is_beyond = fit.chain, (fit.mesh.centres < low) | (fit.mesh.centres > high)
    usual = _USUAL_TAIL * chain.masses[is_beyond].sum()
    return bool(chain.slowest_mode_shares[is_beyond].sum() > usual + _SLOW_TAIL)


def slowest_time_within(fit: Fit, low: float, high: float) -> tuple[float, float]:
    """With walls at the limits. They can only shorten it."""
    return slowest_time(fit, Mesh.of(np.array([low, high]), np.array([fit.mesh.centres.size])))


def wells(fit: Fit, low: float, high: float) -> tuple[list[float], list[Passage]]:
    """The places of the clear minima of F between two limits, and the ways between neighbours."""
    x = np.linspace(fit.mesh.faces[0], fit.mesh.faces[-1], _SEARCH_POINTS)
    of_energy, of_log = fit.slopes(x, x)
    energy, log_diffusion = fit.coefficients @ of_energy, fit.coefficients @ of_log

    def barrier(start: int, end: int) -> tuple[int, float, float]:
        top = min(start, end) + int(energy[min(start, end) : max(start, end)].argmax())
        slopes = of_energy[:, [top]] - of_energy[:, [start]]
        return top, float(energy[top] - energy[start]), float(fit.stderr(slopes)[0])

    def clearness(start: int, end: int) -> float:
        _, height, error = barrier(start, end)
        return min(height / _LEAST_DEPTH, height / (_CLEAR * error) if error else 0)

    inside = np.where((x >= low) & (x <= high), energy, np.inf)
    is_minimum = (inside[1:-1] < inside[:-2]) & (inside[1:-1] <= inside[2:])
    minima = (1 + np.flatnonzero(is_minimum)).tolist()
    while len(minima) > 1:
        faintest = min(_ways(minima), key=lambda way: clearness(*way))
        if clearness(*faintest) >= 1:
            break
        minima.remove(faintest[0])

    def passage(start: int, end: int) -> Passage:
        """The mean time is ∫ dy e^F(y) / D(y) ∫ dz e^(−F(z)), with y on the way and z behind y."""
        order = np.arange(end + 1) if start < end else np.arange(x.size - 1, end - 1, -1)
        masses = np.exp(energy.min() - energy[order]) * (x[1] - x[0])
        behind = masses.cumsum()
        terms = behind / masses * np.exp(-log_diffusion[order]) * (x[1] - x[0]) ** 2
        terms[: np.flatnonzero(order == start)[0]] = 0
        of_behind = (of_energy[:, order] * masses).cumsum(axis=1) / behind
        slopes = (of_energy[:, order] - of_log[:, order] - of_behind) @ terms / terms.sum()
        top, height, error = barrier(start, end)
        time_error = float(fit.stderr(slopes[:, None])[0])
        return Passage(
            x[start], x[end], x[top], height, error, float(np.log(terms.sum())), time_error
        )

    return x[minima].tolist(), [passage(*way) for way in _ways(minima)]


def _ways(minima: list[int]) -> list[tuple[int, int]]:
    return [way for pair in pairwise(minima) for way in (pair, pair[::-1])]
