"""A field whose phase turns by about a whole turn from cycle to cycle, and so seems to stand still.

No single frequency can show that. The band does: the path's delay changes at each cycle.
"""

import numpy as np

from rangectl.model.arrays import Indices, Mask
from rangectl.polarization.ellipse import Complex, Real
from rangectl.polarization.free_space import SPEED_OF_LIGHT

_PAIRS = 48
_APART = 0.07
"""Two frequencies of a pair are this share of the highest apart, and so show up to seven turns."""
_SHARP_APART = 0.01
_LEAST_COHERENCE = 0.9
_SIGMAS = 2.0
"""A change must be this far beyond noise, which four in succession never are by chance."""
_STEP_FOR_A_WAVELENGTH_DEG = 9.0
"""This gives about six steps to a cycle of the field of an antenna one wavelength from the axis."""


def widest_step_deg(radius_m: float, frequency_hz: Real) -> float:
    """Return the widest step that a row in motion may have, for an antenna of this radius."""
    return float(_STEP_FOR_A_WAVELENGTH_DEG * SPEED_OF_LIGHT / frequency_hz.max() / radius_m)


class AliasTest:
    def __init__(self, frequency_hz: Real) -> None:
        self._frequency_hz = frequency_hz
        apart_hz = min(_APART * frequency_hz[-1], np.ptp(frequency_hz) / 2)
        lower = np.flatnonzero(frequency_hz + apart_hz <= frequency_hz[-1])
        lower = lower[:: len(lower) // _PAIRS + 1]
        upper = np.searchsorted(frequency_hz, frequency_hz[lower] + apart_hz)
        gaps_hz = frequency_hz[upper] - frequency_hz[lower]
        self._apart_hz = float(np.median(gaps_hz))
        alike = np.abs(gaps_hz - self._apart_hz) <= 0.1 * self._apart_hz
        self._lower, self._upper = lower[alike], upper[alike]
        self.is_sharp = self._apart_hz >= _SHARP_APART * frequency_hz[-1]
        """The band is wide enough that noise cannot hide a whole turn."""

    def aliased(self, sweeps: Complex, cycles: Indices) -> Mask:
        """Return each (target, frequency) whose phase turns by over 180° between all its cycles.

        A null also changes the delay, but only as it passes.
        """
        if not (self._apart_hz and self._lower.size):
            return np.zeros((len(cycles), len(self._frequency_hz)), bool)
        across = (sweeps[..., self._upper] * sweeps[..., self._lower].conj())[cycles]
        turns = across[:, 1:] * across[:, :-1].conj()
        total = turns.sum((2, 3))
        coherence = np.abs(total) / (np.abs(turns).sum((2, 3)) + np.finfo(float).tiny)
        sigma = np.sqrt(np.maximum(1 - coherence**2, 0) / self._lower.size)
        angle = np.angle(total)
        surely = np.maximum(np.abs(angle) - _SIGMAS * sigma, 0) * (coherence > _LEAST_COHERENCE)
        least = surely.min(1) * (np.ptp(np.sign(angle), axis=1) == 0)
        return np.asarray(least[:, None] * self._frequency_hz / self._apart_hz > np.pi)
