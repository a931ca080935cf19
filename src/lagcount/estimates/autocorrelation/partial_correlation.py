"""The partial autocorrelation: the correlation at a lag, once the lags between are allowed for.

Its values are the reflection coefficients of the Yule-Walker equations. Schur's recursion finds
them from two sequences, a and b, that start as ρ(1), ρ(2), … and ρ(0), ρ(1), …. Each step takes
κ = a[0]/b[0], and then, as power series in z,

    a ← (a − κ b) / z,    b ← b − κ a.

That costs n² for n lags. But n steps are one 2 × 2 matrix of polynomials, which needs only the
first n terms. So each half is found in turn, and they are joined by FFT, in n log² n.
"""

from collections.abc import Callable

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.jit import kernel

Steps = Callable[[Floats, Floats], Floats]

_STEPS_AT_ONCE = 128
# With fewer lags, Python has finished before the compiled loop is loaded.
_FEWEST_COMPILED = 4096
# A prediction that leaves less of the variance than this is exact, but for rounding.
_LEAST_INNOVATION = 1e-12


@np.errstate(all="ignore")
def partial_autocorrelation(rho: Floats) -> Floats:
    """`rho` is at every lag from 0. NaN from where no process has such a ρ, as gaps can cause."""
    partial = np.full(rho.size, np.nan)
    partial[0], known = 1.0, int(np.isfinite(np.append(rho, np.nan)).argmin())
    if known > 1:
        steps = _compiled_steps if known > _FEWEST_COMPILED else _steps
        _halve(np.array([rho[1:known], rho[: known - 1]]), partial[1:known], steps)
    left = np.cumprod(1 - partial[1:] ** 2)
    is_sound = (np.abs(partial[1:]) <= 1) & (np.append(1, left[:-1]) > _LEAST_INNOVATION)
    partial[1:][~np.logical_and.accumulate(is_sound)] = np.nan
    return partial


def _halve(series: Floats, reflections: Floats, steps: Steps) -> Floats:
    """Fill `reflections`, and return M: after n steps, [a, b] is M [a, b] / zⁿ."""
    count = reflections.size
    if count <= _STEPS_AT_ONCE:
        return steps(np.ascontiguousarray(series), reflections)
    half, size = count // 2, scipy.fft.next_fast_len(count + 1, real=True)
    first = scipy.fft.rfft(_halve(series[:, :half], reflections[:half], steps), size)
    # The terms that wrap round land below `half`, and are dropped.
    later = scipy.fft.irfft(np.einsum("ijf,jf->if", first, scipy.fft.rfft(series, size)), size)
    second = scipy.fft.rfft(_halve(later[:, half:count], reflections[half:], steps), size)
    return scipy.fft.irfft(np.einsum("ijf,jkf->ikf", second, first), size)[..., : count + 1]


def _steps(series: Floats, reflections: Floats) -> Floats:
    count = reflections.size
    # Each row holds a sequence, and then its two polynomials. Moving b on stands for a / z.
    a, b = np.zeros((3, count + 1)), np.zeros((3, count + 1))
    a[0, :count], b[0, :count], a[1, 0], b[2, 0] = series[0], series[1], 1.0, 1.0
    for step in range(count):
        kappa = reflections[step] = a[0, step] / b[0, step]
        moved = b[:, :-1] - kappa * a[:, :-1]
        a -= kappa * b
        b[:, 1:], b[:, 0] = moved, 0.0
    return np.stack((a[1:], b[1:]))


_compiled_steps = kernel(_steps)
