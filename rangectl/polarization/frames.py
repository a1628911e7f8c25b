"""From the range's frame to the antenna's."""

import numpy as np

from rangectl.polarization.ellipse import Real


def twist_deg(angles_deg: Real, stack: str) -> Real:
    """Where the antenna's Ludwig-3 x axis lies in the range frame, from x toward y.

    `angles_deg` is (..., 3): azimuth, elevation, roll. Ludwig's third definition carries x from
    boresight along a great circle, so this is the twist of the attitude's quaternion about z.
    In half angles it keeps the limit of each cut at the back pole.
    """
    azimuth, elevation = np.radians(angles_deg[..., 0]) / 2, np.radians(angles_deg[..., 1]) / 2
    sign = -1 if stack == "azimuth-over-elevation" else 1
    half = np.arctan2(
        sign * np.sin(azimuth) * np.sin(elevation), np.cos(azimuth) * np.cos(elevation)
    )
    return np.asarray(np.degrees(2 * half) - angles_deg[..., 2])


def direction_deg(angles_deg: Real, stack: str) -> tuple[Real, Real]:
    """θ and φ of the probe in the antenna's frame."""
    azimuth, elevation = np.radians(angles_deg[..., 0]), np.radians(angles_deg[..., 1])
    x, y = np.sin(azimuth), np.sin(elevation)
    if stack == "azimuth-over-elevation":
        x = x * np.cos(elevation)
    else:
        y = y * np.cos(azimuth)
    theta = np.arctan2(np.hypot(x, y), np.cos(azimuth) * np.cos(elevation))
    return np.degrees(theta), (np.degrees(np.arctan2(y, x)) + angles_deg[..., 2]) % 360
