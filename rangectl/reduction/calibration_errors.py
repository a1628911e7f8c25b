"""What each source of error does to a solved calibration.

Each method yields independent one-sigma errors X, (frequency, 2, 2), by which every measured
field e becomes (I + X)·e.
"""

from collections.abc import Callable, Iterator

import numpy as np

from rangectl.calibration.solving import SolvedCalibration
from rangectl.polarization.ellipse import Complex, Real, from_angles, power, stokes
from rangectl.polarization.fast_method import apply, invert, presented
from rangectl.polarization.variances import NEPERS_PER_DB

QUARTER_TURN = np.array([[0, -1], [1, 0]])
"""Also the change of a field for each radian that it turns."""
_STEP = 1e-3
"""Errors are tried at this fraction of one sigma and scaled up, to stay linear."""


class CalibrationErrors:
    def __init__(self, calibration: SolvedCalibration) -> None:
        self.calibration = c = calibration
        self._base = c.method.solve(c.readings, c.jones, c.rolls_deg)
        self._leakage = c.method.leakage(c.readings, c.jones, c.rolls_deg)

    def _error(self, readings: Complex, jones: Complex, rolls_deg: Real) -> Complex:
        """From solving with these in place of the true ones."""
        method = self.calibration.method
        leakage = method.leakage(readings, jones, rolls_deg) - self._leakage
        other = method.solve(readings - leakage, jones, rolls_deg)
        return np.asarray((invert(other) @ self._base - np.eye(2)) / _STEP)

    def _changed(self, change: Complex) -> Iterator[Complex]:
        """`change` broadcasts to the readings. They are changed one at a time."""
        c = self.calibration
        for orientation, port in np.argwhere(c.method.swept):
            readings, at = c.readings.copy(), (orientation, slice(None), port)
            readings[at] += _STEP * np.broadcast_to(change, readings.shape)[at]
            yield readings

    def _of_each_reading(self, change: Complex) -> Iterator[Complex]:
        c = self.calibration
        return (self._error(each, c.jones, c.rolls_deg) for each in self._changed(change))

    def leakage_noise(self, noise: Real) -> Real:
        """(frequency,): what taking the leakage out adds to the variance of a reading."""
        c = self.calibration
        sigma = np.sqrt(noise / len(c.responses))[:, None] + 0j
        moved = (
            c.method.leakage(e, c.jones, c.rolls_deg) - self._leakage for e in self._changed(sigma)
        )
        of_both = np.sum([power(each) for each in moved], axis=(0, 2)) / _STEP**2
        return np.asarray(of_both / c.method.swept.any(0).sum())

    def of_noise(self, noise: Real) -> Iterator[Complex]:
        sigma = np.sqrt(noise / 2 / len(self.calibration.responses))[:, None]
        for part in (1 + 0j, 1j):
            yield from self._of_each_reading(sigma * part)

    def of_standard(self, given: list[bool]) -> Iterator[Complex]:
        """`given` says which of its ellipticity, tilt and gain have a known error."""
        c = self.calibration
        s1, s2, s3 = stokes(c.jones).T
        shape, tilt_deg = np.arctan2(s3, np.hypot(s1, s2)) / 2, np.degrees(np.arctan2(s2, s1)) / 2
        size = (c.jones * from_angles(shape, tilt_deg).conj()).sum(-1, keepdims=True)
        step = _STEP * c.standard.sigma
        changed: tuple[Callable[[], Complex], ...] = (
            lambda: size * from_angles(shape + np.radians(step[0]), tilt_deg),
            lambda: size * from_angles(shape, tilt_deg + step[1]),
            lambda: c.jones * np.exp(step[2] * NEPERS_PER_DB)[:, None],
        )
        for index in np.flatnonzero(given):
            yield self._error(c.readings, changed[index](), c.rolls_deg)

    def of_roll(self, sigma_deg: float) -> Iterator[Complex]:
        """Not reduced by repeats: an encoder's error is the same each time."""
        c = self.calibration
        for step in np.eye(len(c.rolls_deg)) * _STEP * sigma_deg:
            yield self._error(c.readings, c.jones, c.rolls_deg + step)

    def of_probe_angle(self, sigma_deg: float) -> Iterator[Complex]:
        c = self.calibration
        turned = apply(self._base @ QUARTER_TURN, presented(c.jones, c.rolls_deg))
        return self._of_each_reading(turned * np.radians(sigma_deg))

    def of_repeats(self) -> Iterator[Complex]:
        c = self.calibration
        inverse, scale = invert(c.response), (len(c.responses) - 1) ** -0.5
        return ((inverse @ each - np.eye(2)) * scale for each in c.responses)

    def of_drift(self, nepers_per_s: Real, radians_per_s: Real) -> Iterator[Complex]:
        """A steady drift at these rates, by frequency, while the standard was swept."""
        c = self.calibration
        if np.isfinite(c.times_s).any():
            since_s = np.nan_to_num(c.times_s - np.nanmean(c.times_s))[:, None]
            for rate in (nepers_per_s + 0j, 1j * radians_per_s):
                drifted = c.readings * (1 + _STEP * since_s * rate[:, None])
                yield self._error(drifted, c.jones, c.rolls_deg)
