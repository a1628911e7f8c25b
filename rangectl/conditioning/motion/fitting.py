"""How far a sweep lies from where it was thought to, told by how it differs from its prediction."""

from typing import NamedTuple

import numpy as np

from rangectl.polarization.ellipse import Complex, Real, power

_LEAST_MISFIT = 1e-6
"""No prediction misses by less than this share of the sweep's power, whatever the fit says."""
_SMOOTH_SAMPLES = 4
"""A misfit that runs smoothly over the band counts as this many samples, not one for each point."""


class Fit(NamedTuple):
    values: Real
    covariance: Real
    misfit: float
    """This share of the sweep's power is left unexplained."""
    smooth_misfit: float
    """This part of the misfit is not noise."""


def smooth_power(values: Complex) -> float:
    """Return the mean power that runs on from one frequency to the next, as noise does not."""
    return float(np.abs(np.vecdot(values[..., :-1], values[..., 1:])).sum() / values.size)


def fit(difference: Complex, effects: Complex, sigma: Real, level: float, miss: float = 0) -> Fit:
    """Solve by least squares for real unknowns that are expected to be zero within `sigma`.

    `difference` is (..., frequency), and `effects` has one of those for each unknown. `level` is
    the sweep's mean power, and `miss` that of the prediction's own error, where it is known.
    """
    columns = effects.reshape(len(effects), -1) * sigma[:, None]
    normal, right = (columns.conj() @ columns.T).real, (columns.conj() @ difference.ravel()).real
    level += np.finfo(float).tiny
    together = max(difference.size / _SMOOTH_SAMPLES, 1)
    variance = least = (_LEAST_MISFIT * level + miss) / 2 * together
    # The first round finds the misfit, and the second weighs the sweep by it.
    for _ in range(2):
        covariance = np.linalg.inv(normal / variance + np.eye(len(sigma)))
        values = covariance @ right / variance
        left = difference - (values @ columns).reshape(difference.shape)
        misfit, smooth = float(power(left).mean()), smooth_power(left)
        variance = least + (misfit + together * smooth**2 / (misfit + np.finfo(float).tiny)) / 2
    smooth = max(smooth - 3 * misfit / np.sqrt(difference.shape[-1]), 0)  # Noise's, by chance.
    return Fit(values * sigma, covariance * np.outer(sigma, sigma), misfit / level, smooth / level)
