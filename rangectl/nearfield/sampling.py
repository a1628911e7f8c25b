"""How finely a sphere must be sampled, and whether it was."""

import numpy as np

from rangectl.nearfield.expansion import Waves
from rangectl.polarization.ellipse import Real
from rangectl.polarization.free_space import SPEED_OF_LIGHT

TOO_COARSE, DOUBTFUL = 1e-3, 1e-4
"""The top two degrees and orders hold these shares of the power. The error is some 8 dB lower."""


def wavenumber(frequency_hz: Real | float) -> Real:
    return np.asarray(2 * np.pi * frequency_hz / SPEED_OF_LIGHT)


def degree_for(radius_m: float, frequency_hz: Real | float, spare: int = 10) -> Real:
    """Return the highest degree that matters, for an antenna within this radius of the origin.

    A transform wants `spare` degrees beyond even a small antenna's own.
    """
    size = wavenumber(frequency_hz) * radius_m
    return np.asarray(np.ceil(size + np.maximum(spare, 3.6 * np.cbrt(size))))


def step_for_deg(degree: float) -> float:
    """Return the largest step that carries this degree, divides 180°, and is a round number."""
    enough = range(int(degree) + 1, 2 * int(degree) + 20)
    return 180 / next(n for n in enough if 3600 % n == 0 or n > 900)


def far_distance_m(radius_m: float, frequency_hz: Real) -> Real:
    """Return 2D²/λ by frequency, and at least three wavelengths or diameters."""
    wavelength_m, diameter_m = SPEED_OF_LIGHT / frequency_hz, 2 * radius_m
    least_m = 3 * np.maximum(wavelength_m, diameter_m)
    return np.asarray(np.maximum(2 * diameter_m**2 / wavelength_m, least_m))


def top_waves(waves: Waves) -> Real:
    """Return 1 for each (order, degree) in the top two degrees or orders, and 0 for the rest."""
    m, n = np.abs(np.arange(-waves.order, waves.order + 1))[:, None], np.arange(waves.degree + 1)
    is_top = (n >= waves.degree - 1) | (m >= waves.order - 1)
    return np.asarray(is_top & (n >= np.maximum(m, 1)), float)


def top_share(waves: Waves) -> Real:
    """Return the top waves' share of the power by frequency. Unseen waves have about as much."""
    power = waves.power()
    with np.errstate(invalid="ignore"):
        return np.asarray(np.tensordot(top_waves(waves), power, 2) / power.sum((0, 1)))
