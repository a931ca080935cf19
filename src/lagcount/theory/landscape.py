"""The stationary density of any drift, on a fine grid that follows it into its tails."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats
from lagcount.errors import InputError
from lagcount.settings import SettingError
from lagcount.theory.theory import gauss_legendre

Function = Callable[[Floats], Floats]

PANELS = 2**15
_FARTHEST, _NEAREST, _PROBES = 1e30, 1e-9, 2**14
_NEGLIGIBLE = 1e-14
# Above this, e^(−U) is as good as 0, and e^U is still a float.
_HIGHEST_POTENTIAL = 300.0
# A tail that falls more slowly than x^(−1−this) counts as not integrable.
_LEAST_DECAY = 0.02
# A peak is a pole if it holds this share of an integral within `_POLE_WIDTH` of its top.
_POLE_SHARE, _POLE_WIDTH = 0.02, 1e-7
_PEAKS_TRIED, _ZOOMS = 4, 7
_UNCONFINED = "has no stationary density: the drift does not hold it in"
_CONFINE = "Make it confine more strongly, or give `walls`."


@dataclass(frozen=True)
class Landscape:
    """Two Gauss nodes in each of `PANELS` panels."""

    breaks: Floats
    x: Floats
    weights: Floats
    density: Floats
    variance_beyond: tuple[float, float]
    """What a power-law tail adds to the variance of the observable past each end."""

    @property
    def masses(self) -> Floats:
        return self.weights * self.density

    def mean(self, observable: Function) -> float:
        terms = self.masses * observable(self.x)
        # What is left of a symmetric process's mean is the error of the quadrature.
        return 0.0 if abs(terms.sum()) < 1e-9 * np.abs(terms).sum() else float(terms.sum())

    def quantiles(self, probabilities: Floats) -> Floats:
        below = np.append(0, self.masses.cumsum()[1::2])
        return np.interp(probabilities, below, self.breaks)


@np.errstate(all="ignore")
def explore(
    drift: Function, diffusion: Function, walls: tuple[float, float], observable: Function
) -> Landscape:
    """Find where the density lives, and refuse one that does not exist or has no variance."""
    centre = _inside(walls)
    if not diffusion(np.array([centre])).item() > 0:
        problem = (
            f"is not positive at x = {centre:g}. Change it, or give `walls` around where it is."
        )
        raise SettingError("diffusion", problem)
    for _ in range(3):
        x = _probes(centre, walls)
        x, potential = _finite_part(x, _potential(drift, diffusion, x, centre), centre)
        centre = float(x[potential.argmin()])
        if abs(centre) > np.sqrt(_FARTHEST):
            raise InputError(f"{_UNCONFINED}. {_CONFINE}")
    density = np.exp(-potential)
    _tails(x, density, centre, _UNCONFINED)

    def density_near(probe: int, places: Floats) -> Floats:
        return density[probe] * np.exp(-_potential(drift, diffusion, places, x[probe]))

    _refuse_poles(x, density, density_near, "has no stationary density")
    masses = density * np.gradient(x) / np.sum(density * np.gradient(x))
    values = np.where(masses > 0, observable(x), 0)
    if not np.isfinite(values).all():
        place = x[np.where(np.isfinite(values), -1, masses).argmax()]
        raise InputError(f"has an observable that is not finite at x = {place:.4g}. Change it.")
    if np.ptp(values[masses > 0]) == 0:
        raise InputError("has an observable that is constant. Make it depend on x.")
    quartiles = np.interp([0.25, 0.5, 0.75], np.cumsum(masses), x)
    median = _median(values, masses)
    squares = (values - median) ** 2
    beyond = _tails(x, squares * density, centre, "has no finite variance: its tails are too heavy")

    def variance_near(probe: int, places: Floats) -> Floats:
        return (observable(places) - median) ** 2 * density_near(probe, places)

    _refuse_poles(x, squares * density, variance_near, "has no finite variance")

    breaks = _mesh(x, masses, squares * masses, quartiles)
    nodes, weights = gauss_legendre(breaks, order=2)
    potential = _potential(drift, diffusion, nodes, centre)
    fine = np.exp(-np.minimum(potential - potential.min(), _HIGHEST_POTENTIAL))
    total = np.sum(fine * weights)
    return Landscape(breaks, nodes, weights, fine / total, (beyond[0] / total, beyond[1] / total))


def _median(values: Floats, masses: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(masses[order].cumsum(), 0.5)])


def _inside(walls: tuple[float, float]) -> float:
    low, high = walls
    if np.isfinite(walls).all():
        return (low + high) / 2
    return float(np.clip(0, low + 1, high - 1))


def _probes(centre: float, walls: tuple[float, float]) -> Floats:
    """Points at every scale about the centre and the walls, densest at ordinary scales."""
    offsets = np.concatenate(
        [np.geomspace(_NEAREST, 1e6, _PROBES), np.geomspace(1e6, _FARTHEST, _PROBES // 8)[1:]]
    )
    parts = [centre - offsets, centre + offsets]
    parts += [wall + side * offsets[::8] for wall, side in zip(walls, (1, -1), strict=True)]
    x = np.unique(np.concatenate(parts))
    return x[(x > walls[0]) & (x < walls[1])]


def _potential(drift: Function, diffusion: Function, x: Floats, centre: float) -> Floats:
    """−ln p = ln D − ∫ f/D, summed outwards, so that huge far values drown no near ones."""
    nodes, weights = gauss_legendre(x, order=2)
    rises = -(drift(nodes) * weights / diffusion(nodes)).reshape(-1, 2).sum(axis=1)
    rises += np.diff(np.log(diffusion(x)))
    middle = min(int(np.searchsorted(x, centre)), x.size - 1)
    return np.concatenate([-np.cumsum(rises[:middle][::-1])[::-1], [0], np.cumsum(rises[middle:])])


def _finite_part(x: Floats, potential: Floats, centre: float) -> tuple[Floats, Floats]:
    """Drop what overflowed, if the potential had risen out of reach by then."""
    is_finite = np.isfinite(potential)
    kept = potential[is_finite] - potential[is_finite].min()
    for end in (0, -1):
        overflowed = kept[end] > _HIGHEST_POTENTIAL or potential[is_finite][end] < -1e100
        if not is_finite[end] and not overflowed:
            place = x[is_finite][end] if kept.size > 1 else centre
            raise InputError(
                f"is not defined {'above' if end else 'below'} x = {round(place, 6) + 0:.4g}. "
                "Give `walls` that keep x where it is."
            )
    if -np.inf in (potential[0], potential[-1]) or potential[is_finite].min() < -1e100:
        raise InputError("has no stationary density: the drift carries it away. Check its sign.")
    return x[is_finite], kept


def _tails(x: Floats, integrand: Floats, centre: float, fault: str) -> list[float]:
    """The integral past each end, if the integrand falls as a power there. Refuse otherwise."""
    beyond = []
    for end, inner in ((0, 8), (-1, -9)):
        distances = np.abs(x[[end, inner]] - centre)
        if abs(x[end]) < _FARTHEST / 2 or integrand[end] == 0:
            beyond.append(0.0)
            continue
        outer_mass, inner_mass = integrand[[end, inner]] * distances
        decay = np.log(inner_mass / outer_mass) / np.log(distances[0] / distances[1])
        if not decay > _LEAST_DECAY:
            raise InputError(f"{fault}. {_CONFINE}")
        beyond.append(float(outer_mass / decay))
    return beyond


def _refuse_poles(
    x: Floats, integrand: Floats, near: Callable[[int, Floats], Floats], fault: str
) -> None:
    """The probes may not resolve a narrow well, so look at each peak on a grid of its own.

    `near` gives the integrand at points around a probe.
    """
    padded = np.pad(integrand, 1)
    peaks = np.flatnonzero((integrand > padded[:-2]) & (integrand >= padded[2:]))
    for probe in peaks[np.argsort(-integrand[peaks])[:_PEAKS_TRIED]]:
        first, stop = max(probe - 1, 0), probe + 2
        places, top = x[first:stop], probe - first
        for _ in range(_ZOOMS):
            around = places[max(top - 1, 0) : top + 2]
            places = np.union1d(places, np.linspace(around[0], around[-1], 32))
            values = np.nan_to_num(near(probe, places), posinf=1e300)
            top = values.argmax()
        fine = np.concatenate([x[:first], places, x[stop:]])
        shares = np.concatenate([integrand[:first], values, integrand[stop:]]) * np.gradient(fine)
        if shares[np.abs(fine - places[top]) < _POLE_WIDTH].sum() > _POLE_SHARE * shares.sum():
            place = round(places[top], 6) + 0
            raise InputError(f"{fault}: it has a pole at x = {place:.3g}. Remove it.")


def _mesh(x: Floats, masses: Floats, variances: Floats, quartiles: Floats) -> Floats:
    """Breaks that are dense where the mass or the variance is, and geometric in a long tail."""
    shares = masses + variances / variances.sum()
    is_kept = (np.cumsum(shares) > _NEGLIGIBLE) & (np.cumsum(shares[::-1])[::-1] > _NEGLIGIBLE)
    stretched = np.arcsinh((x - quartiles[1]) / (quartiles[2] - quartiles[0]))
    # Far out, nothing moves in any time of interest, so the variance there needs no resolving.
    mobile = masses + variances / variances.sum() / (1 + (np.sinh(stretched) / 1000) ** 2)
    x, stretched, mobile = x[is_kept], stretched[is_kept], mobile[is_kept]
    widths = np.gradient(stretched)
    # The cube root minimises the error of a second-order scheme.
    need = np.cbrt(mobile * widths**2)
    need = need / need.sum() + 0.3 * widths / widths.sum()
    progress = np.concatenate([[0], np.cumsum(need[1:] + need[:-1])])
    return np.interp(np.linspace(0, progress[-1], PANELS + 1), progress, x)
