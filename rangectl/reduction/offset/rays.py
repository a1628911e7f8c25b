"""The rays between a point off the axes and the probe. Vectors are in the antenna's frame."""

import numpy as np

from rangectl.polarization.ellipse import Complex, Real
from rangectl.polarization.frames import direction_deg, unit_vectors
from rangectl.storage.stage import Stage


def toward(angles_deg: Real, stack: str) -> Real:
    return unit_vectors(*direction_deg(angles_deg, stack))[0]


def true_angles_deg(scan: Stage) -> Real:
    """Return each position's angles as they were read back, or else as planned."""
    read_deg = scan.read_back_deg[:, :3]
    return np.where(np.isnan(read_deg), scan.positions.angles_deg, read_deg)


def frames(angles_deg: Real, stack: str) -> tuple[Real, Complex]:
    """Return each direction, and its Ludwig-3 axes as x + jy."""
    ahead, x, y = unit_vectors(*direction_deg(angles_deg, stack))
    return ahead, x + 1j * y


def carried(axes: Complex, to_axes: Complex) -> Complex:
    """Return the factor that carries a right hand to other axes, along a great circle."""
    return np.asarray(np.exp(1j * np.angle((to_axes * axes.conj()).sum(-1))))


def angle_between(one: Real, other: Real) -> Real:
    """Return the angle between unit vectors, in radians."""
    return np.asarray(2 * np.arcsin(np.minimum(np.linalg.norm(one - other, axis=-1) / 2, 1)))


def nearer_m(ahead: Real, place_m: Real, distance_m: float) -> Real:
    """Return how much nearer to the probe a place is than the axes, which may be infinitely far."""
    along_m = (ahead * place_m).sum(-1)
    share = np.linalg.norm(ahead - place_m / distance_m, axis=-1)
    return np.asarray((2 * along_m - (place_m**2).sum(-1) / distance_m) / (1 + share))


def seen_from(ray: Real, place_m: Real, distance_m: float) -> Real:
    """Return the direction from the axes in which the probe meets each ray from a place."""
    share = place_m / distance_m
    along = ray @ share
    return np.asarray(share + ray * (np.sqrt(1 - share @ share + along**2) - along)[:, None])
