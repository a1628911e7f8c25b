"""Jones vectors, and the ellipses that they trace. A Jones vector is the last axis, of length 2."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]

RIGHT, LINEAR, LEFT, NO_SENSE = 1, 0, -1, -128
SENSE_NAMES = {RIGHT: "right", LINEAR: "linear", LEFT: "left"}
SENSE_CODES = {name: code for code, name in SENSE_NAMES.items()}
EXACT = 1e-10
"""A wave this close to linear or circular is exactly so: what is left is rounding."""


class Ellipse(NamedTuple):
    axial_ratio_db: Real
    """The axial ratio is never negative, and is infinite for a linear wave."""
    tilt_deg: Real
    """The tilt lies in (−90, 90], and is NaN for a circular wave."""
    sense: NDArray[np.int8]


def pair(first: Any, second: Any) -> Complex:
    """Return two components as Jones vectors, laid out so that each stays contiguous."""
    return np.moveaxis(np.array(np.broadcast_arrays(first, second), np.complex128), 0, -1)


def power(values: Any) -> Real:
    return np.asarray(values.real**2 + values.imag**2)


def unit(jones: Complex) -> Complex:
    return np.asarray(jones / np.sqrt(power(jones).sum(-1, keepdims=True)))


def rotate(jones: Complex, angle_deg: ArrayLike) -> Complex:
    """Turn the ellipse from x toward y."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    x, y = jones[..., 0], jones[..., 1]
    return pair(cos * x - sin * y, sin * x + cos * y)


def ellipticity(axial_ratio_db: ArrayLike) -> Real:
    """Return the unsigned ellipticity angle in radians: 0 is linear and π/4 circular."""
    return np.asarray(np.arctan(10 ** (-np.asarray(axial_ratio_db, float) / 20)))


def axial_ratio_of(ellipticity_rad: Real) -> Real:
    with np.errstate(divide="ignore"):
        return np.asarray(np.abs(20 * np.log10(np.tan(np.abs(ellipticity_rad)))))


def from_angles(signed_ellipticity_rad: ArrayLike, tilt_deg: ArrayLike) -> Complex:
    upright = pair(np.cos(signed_ellipticity_rad), -1j * np.sin(signed_ellipticity_rad))
    return rotate(upright, tilt_deg)


def from_ellipse(axial_ratio_db: ArrayLike, tilt_deg: ArrayLike, sense: ArrayLike) -> Complex:
    """Return unit Jones vectors whose phase is zero along the major axis."""
    return from_angles(ellipticity(axial_ratio_db) * np.asarray(sense), np.nan_to_num(tilt_deg))


def circular(jones: Complex) -> tuple[Complex, Complex]:
    """Return the right- and left-hand components, E_R and E_L."""
    x, jy = jones[..., 0] * np.sqrt(0.5), jones[..., 1] * (1j * np.sqrt(0.5))
    return x + jy, x - jy


def from_circular(right: Any, left: Any) -> Complex:
    return pair((right + left) * np.sqrt(0.5), (left - right) * (1j * np.sqrt(0.5)))


def describe(jones: Complex) -> Ellipse:
    return describe_circular(*circular(jones))


def describe_circular(right: Complex, left: Complex) -> Ellipse:
    r, l = np.abs(right), np.abs(left)  # noqa: E741
    with np.errstate(divide="ignore", invalid="ignore"):
        minor_over_major = np.asarray((r - l) / (r + l))
        size = np.abs(minor_over_major)
        linear, round_ = size <= EXACT, size >= 1 - EXACT
        axial_ratio_db = np.asarray(-20 * np.log10(size))
    tilt_deg = np.asarray(np.angle(right * np.conj(left)) * (90 / np.pi))
    sense = np.where(minor_over_major > 0, np.int8(RIGHT), np.int8(LEFT))
    missing = np.isnan(size)
    tilt_deg[tilt_deg <= -90 + EXACT] = 90
    tilt_deg[round_ | missing] = np.nan
    axial_ratio_db[linear], axial_ratio_db[round_] = np.inf, 0
    sense[linear], sense[missing] = LINEAR, NO_SENSE
    return Ellipse(axial_ratio_db, tilt_deg, sense)


def stokes(jones: Complex) -> Real:
    """Return points (..., 3) on the Poincaré sphere, with right-hand circular at the north pole."""
    x, y = jones[..., 0], jones[..., 1]
    xx, yy, cross = power(x), power(y), 2 * np.conj(x) * y
    return np.moveaxis(np.array([xx - yy, cross.real, -cross.imag]) / (xx + yy), 0, -1)


def polarization_error_db(a: Complex, b: Complex) -> Real:
    """Return the power of one state that lies in the state orthogonal to the other."""
    a, b = unit(a), unit(b)
    return decibels(power(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]))


def decibels(power_ratio: Any) -> Real:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power_ratio))


def interpolate(at: Real, known_at: Real, jones: Complex) -> tuple[Complex, Real]:
    """Return states between known ones, by way of the Poincaré sphere, where nothing wraps.

    The second result is the distance from the sphere's centre. Near zero, the neighbours were
    nearly opposite and the state between them is not known. Phase is continuous along `at`.
    """
    s1, s2, s3 = (np.interp(at, known_at, each) for each in stokes(jones).T)
    linear = np.hypot(s1, s2)
    tilt_deg = np.degrees(np.unwrap(np.arctan2(s2, s1))) / 2
    return from_angles(np.arctan2(s3, linear) / 2, tilt_deg), np.hypot(linear, s3)


def wrap_tilt(tilt_deg: Any) -> Real:
    """Return a tilt, or a difference of tilts, in [−90, 90)."""
    return np.asarray((tilt_deg + 90) % 180 - 90)
