"""How far a sweep lies from where it was thought to, told by how it differs from its prediction."""

from typing import NamedTuple

import numpy as np

from rangectl.polarization.ellipse import Complex, Real, power

_LEAST_MISFIT = 1e-6
"""Of the sweep's power. No prediction is better, even where the unknowns can hide its errors."""
_SMOOTH_SAMPLES = 4
"""A misfit that runs smoothly over the band counts as this many samples, not one for each point."""


class Fit(NamedTuple):
    values: Real
    covariance: Real
    misfit: float
    """The power that is left unexplained, as a share of the sweep's."""
    smooth_misfit: float
    """The part of that which is not noise."""


def fit(difference: Complex, effects: Complex, sigma: Real, level: float) -> Fit:
    """Least squares, for real unknowns that are expected to be zero within `sigma`.

    `difference` is (..., frequency), and `effects` has one of those for each unknown. `level` is
    the sweep's mean power.
    """
    columns = effects.reshape(len(effects), -1) * sigma[:, None]
    normal, right = (columns.conj() @ columns.T).real, (columns.conj() @ difference.ravel()).real
    level += np.finfo(float).tiny
    variance = least = _LEAST_MISFIT * level / 2 * max(difference.size / _SMOOTH_SAMPLES, 1)
    # The first round finds the misfit, and the second weighs the sweep by it.
    for _ in range(2):
        covariance = np.linalg.inv(normal / variance + np.eye(len(sigma)))
        values = covariance @ right / variance
        left = difference - (values @ columns).reshape(difference.shape)
        misfit = float(power(left).mean())
        neighbours = np.abs(np.vecdot(left[..., :-1], left[..., 1:])).sum()
        alike = neighbours / (power(left).sum() + np.finfo(float).tiny)
        variance = misfit / 2 * (1 + alike**2 * left.size / _SMOOTH_SAMPLES) + least
    return Fit(
        values * sigma, covariance * np.outer(sigma, sigma), misfit / level, alike * misfit / level
    )
