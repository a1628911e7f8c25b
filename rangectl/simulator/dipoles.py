"""An antenna made of short dipoles, whose fields are exact at any distance."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rangectl.plan.simulation import Dipole

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]


def _moment(dipole: Dipole) -> Complex:
    size = 10 ** (dipole.amplitude / 20) * np.exp(1j * math.radians(dipole.phase))
    return np.asarray(size * np.array(dipole.direction) / math.hypot(*dipole.direction))


def _field_of(dipole: Dipole, at: Real, toward: Real, k: Real, distance: float) -> Complex:
    """Return r·exp(jkr)·E, at `distance` along `toward`, of a dipole that stands `at` a point."""
    if math.isinf(distance):
        ray, spreading, near = toward, np.exp(1j * k * (toward @ at)), np.zeros(len(k))
    else:
        path = distance * toward - at
        length = np.linalg.norm(path, axis=-1)
        ray, near = path / length[..., None], 1 / (1j * k * length)
        spreading = np.exp(-1j * k * (length - distance)) * distance / length
    moment, near = _moment(dipole), near[..., None]
    if dipole.magnetic:
        return np.asarray(np.cross(moment, ray) * (1 + near) * spreading[..., None])
    along = ray * (ray @ moment)[..., None]
    field = moment - along + (moment - 3 * along) * (near + near**2)
    return np.asarray(field * spreading[..., None])


@lru_cache(8)
def _mean_power(dipoles: tuple[Dipole, ...], wavenumbers: bytes) -> Real:
    """Return the far field's mean power over the sphere, summed in closed form over pairs."""
    from scipy.special import spherical_jn

    k = np.frombuffer(wavenumbers)
    moments, total = np.array([*map(_moment, dipoles)]), np.zeros(len(k))
    places = np.array([each.position for each in dipoles])
    is_magnetic = np.array([each.magnetic for each in dipoles])
    for moment, place, magnetic in zip(moments, places, is_magnetic, strict=True):
        apart = np.linalg.norm(place - places, axis=-1)
        way = (place - places) / np.maximum(apart, 1e-300)[:, None]
        j0, j1, j2 = (spherical_jn(n, k[:, None] * apart) for n in range(3))
        others = moments.conj()
        alike = (2 * j0 - j2) / 3 * (others @ moment) + j2 * (way @ moment) * (way * others).sum(-1)
        unlike = 1j * j1 * (way * np.cross(moment, others)).sum(-1) * (-1 if magnetic else 1)
        total += np.where(is_magnetic == magnetic, alike, unlike).real.sum(-1)
    return total


def field(
    dipoles: tuple[Dipole, ...], offset: Real, toward: Real, k: Real, distance: float
) -> Complex:
    """Return the field in root gain, with all the power radiated: (..., frequency, 3).

    `toward` is (..., 1 or frequency, 3), and `k` holds the wavenumbers.
    """
    summed = sum(_field_of(d, offset + d.position, toward, k, distance) for d in dipoles)
    power = np.maximum(_mean_power(dipoles, k.tobytes()), 1e-30)
    return np.asarray(summed / np.sqrt(power)[:, None])
