"""The cases on which a verdict is hard: samplers, nonlinear systems, and values that look wrong.

Tune the estimators on other parameters than these, so that they stay a test.
"""

from collections.abc import Callable

import numpy as np

from lagcount.arrays import Floats
from lagcount.calibration import physical_systems
from lagcount.calibration.hard_cases import Case, ar1, lognormal, starting
from lagcount.calibration.samplers import Target, hamiltonian, metropolis, stretch_move


def _sampled(
    sampler: Callable[..., Floats],
    target: Target,
    *,
    shape: float,
    size: int,
    step: float,
    chains: int = 4,
    draws: int,
) -> Case:
    means = {Target.BANANA: 1.0, Target.STUDENT: 0.0 if shape > 1 else np.nan}
    return Case(
        lambda random: sampler(random, int(target), float(shape), size, step, chains, draws),
        mean=means.get(target, 0.0),
    )


def _squared(phi: float, length: int) -> Case:
    base = ar1(phi, length)
    return Case(lambda random: base.draw(random) ** 2, lambda lags: 2 * phi ** (2 * lags), 1.0)


def _poisson(rate: float, length: int) -> Case:
    return Case(
        lambda random: 1.0 * random.poisson(rate, (1, length)), lambda k: rate * (k == 0), rate
    )


NONLINEAR_CASES = {
    "queue_0.5_10000": physical_systems.queue(0.5, 10_000),
    "queue_0.5_100000": physical_systems.queue(0.5, 100_000),
    "queue_0.9_100000": physical_systems.queue(0.9, 100_000),
    "exp_of_ar": lognormal(0.9, 20_000),
    "square_of_ar": _squared(0.9, 20_000),
    "ising": physical_systems.ising(2.269, 20_000),
    "ar_0.9_20000": ar1(0.9, 20_000),
    "ar_0.9_100000": ar1(0.9, 100_000),
    "harmonic_chain": physical_systems.harmonic_chain(10, 0.02, 40_000),
    "logistic_map": physical_systems.logistic_map(5000),
    "lorenz": physical_systems.lorenz(5000),
    "funnel": _sampled(hamiltonian, Target.FUNNEL, shape=3, size=10, step=0.3, draws=2000),
    "banana": _sampled(metropolis, Target.BANANA, shape=0.5, size=2, step=0.8, draws=5000),
    "student_5": _sampled(metropolis, Target.STUDENT, shape=5, size=1, step=2.5, draws=1000),
    "cauchy_1000": _sampled(metropolis, Target.STUDENT, shape=1, size=1, step=2.5, draws=1000),
    "cauchy_10000": _sampled(metropolis, Target.STUDENT, shape=1, size=1, step=2.5, draws=10_000),
    "independent_cauchy": Case(lambda random: random.standard_cauchy((1, 2000)), mean=np.nan),
    "healthy_metropolis": _sampled(
        metropolis, Target.NORMAL, shape=1, size=5, step=1.0, draws=1000
    ),
    "healthy_hmc": _sampled(hamiltonian, Target.NORMAL, shape=2, size=10, step=0.12, draws=1000),
    "healthy_ensemble": _sampled(
        stretch_move, Target.NORMAL, shape=9, size=5, step=2.0, chains=32, draws=3000
    ),
    "healthy_ar_0.95": ar1(0.95, 1500, 4),
    "poisson_2": _poisson(2, 2000),
    "poisson_10": _poisson(10, 2000),
    "rounded": ar1(0.5, 5000).changed(lambda x, _: np.rint(2 * x)),
    "first_value_off": starting(ar1(0.0, 4001), lambda t: 6.0 * (t == 0)),
}  # fmt: skip
