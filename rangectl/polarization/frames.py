"""From the range's frame to the antenna's."""

from typing import Any

import numpy as np

from rangectl.polarization.ellipse import Complex, Real


def wrap_deg(angle_deg: Any) -> Any:
    """Return an angle, or a difference of angles, in [−180, 180). It may be an array."""
    return (angle_deg + 180) % 360 - 180


def _pointing(angles_deg: Real, stack: str) -> tuple[Complex, Complex]:
    """Return the quaternion of azimuth and elevation, as w + jz and x + jy."""
    azimuth, elevation, _ = np.moveaxis(np.radians(angles_deg) / 2, -1, 0)
    sign = -1 if stack == "azimuth-over-elevation" else 1
    wz = np.cos(azimuth) * np.cos(elevation) + 1j * sign * np.sin(azimuth) * np.sin(elevation)
    xy = np.cos(azimuth) * np.sin(elevation) - 1j * np.sin(azimuth) * np.cos(elevation)
    return wz, xy


def _attitude(angles_deg: Real, stack: str) -> tuple[Complex, Complex]:
    """Return the quaternion of azimuth, elevation and roll, as w + jz and x + jy."""
    (wz, xy), roll = _pointing(angles_deg, stack), np.radians(angles_deg[..., 2]) / 2
    return wz * np.exp(-1j * roll), xy * np.exp(1j * roll)


def twist_deg(angles_deg: Real, stack: str) -> Real:
    """Return where the antenna's Ludwig-3 x axis lies in the range frame, from x toward y.

    `angles_deg` is (..., 3): azimuth, elevation, roll. Ludwig's third definition carries x from
    boresight along a great circle, so this is the twist of the attitude's quaternion about z.
    In half angles it keeps the limit of each cut at the back pole.
    """
    half = np.angle(_pointing(angles_deg, stack)[0])
    return np.asarray(np.degrees(2 * half) - angles_deg[..., 2])


def turn_deg(angles_deg: Real, from_deg: Real, stack: str) -> Real:
    """Return the antenna's turn about the range's axis between two attitudes, from x toward y.

    A difference of twists would not do: near the back pole, the least move changes them greatly.
    """
    (wz, xy), (wz_from, xy_from) = _attitude(angles_deg, stack), _attitude(from_deg, stack)
    return np.asarray(2 * np.angle(wz * wz_from.conj() + xy * xy_from.conj(), deg=True))


def unit_vectors(theta_deg: Real, phi_deg: Real) -> tuple[Real, Real, Real]:
    """Return the direction and Ludwig's x and y axes, each (..., 3) in the antenna's frame."""
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    cos, sin, fall = np.cos(phi), np.sin(phi), 1 - np.cos(theta)
    return (
        np.stack([np.sin(theta) * cos, np.sin(theta) * sin, np.cos(theta)], -1),
        np.stack([1 - fall * cos**2, -fall * cos * sin, -np.sin(theta) * cos], -1),
        np.stack([-fall * cos * sin, 1 - fall * sin**2, -np.sin(theta) * sin], -1),
    )


def direction_deg(angles_deg: Real, stack: str) -> tuple[Real, Real]:
    """Return θ and φ of the probe in the antenna's frame."""
    azimuth, elevation = np.radians(angles_deg[..., 0]), np.radians(angles_deg[..., 1])
    x, y = np.sin(azimuth), np.sin(elevation)
    if stack == "azimuth-over-elevation":
        x = x * np.cos(elevation)
    else:
        y = y * np.cos(azimuth)
    theta = np.arctan2(np.hypot(x, y), np.cos(azimuth) * np.cos(elevation))
    return np.degrees(theta), (np.degrees(np.arctan2(y, x)) + angles_deg[..., 2]) % 360
