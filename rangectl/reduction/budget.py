"""The terms of the uncertainty budget, and what they do to each result."""

from collections.abc import Callable, Iterator

import numpy as np

from rangectl.calibration.solving import SolvedCalibration
from rangectl.config.plan import StatedDrift, Uncertainty
from rangectl.polarization import uncertainty
from rangectl.polarization.ellipse import Complex, Real, from_angles, power, stokes
from rangectl.polarization.fast_method import invert
from rangectl.polarization.uncertainty import K95, Sensitivity
from rangectl.polarization.variances import (
    DRIFT,
    NEPERS_PER_DB,
    NOISE,
    RESIDUAL,
    ROLL,
    STANDARD,
    TERMS,
    Variances,
)

_STEP = 1e-3
"""Errors are tried at this fraction of one sigma and scaled up, to stay linear."""


class Budget:
    def __init__(
        self,
        calibrated: SolvedCalibration,
        stated: Uncertainty,
        noise: Real | None,
        reference_drift: Real | None,
    ) -> None:
        """`noise` is the variance of a reading of the antenna; `reference_drift` a covariance."""
        self._calibrated, self._noise = calibrated, noise
        self._inverse = invert(calibrated.response)
        self._roll_sigma_deg = (stated.roll or 0) / K95
        self._covariance: dict[int, Real] = {}
        self.known = np.zeros((len(TERMS), 3), bool)
        self._base = calibrated.solve(calibrated.readings, calibrated.jones, calibrated.rolls_deg)
        if noise is not None:
            in_calibration = noise if calibrated.noise is None else calibrated.noise
            self._add(NOISE, self._noise_errors(in_calibration), (True, True, True))
        if any(given := [bool(np.isfinite(each).all()) for each in calibrated.standard.sigma]):
            self._add(STANDARD, self._standard_errors(given), tuple(given))
        if stated.roll is not None:
            self._add(ROLL, self._roll_errors(), (True, True, False))
        if drift := stated.drift:
            ports = bool(drift.amplitude or drift.phase)
            self._add(DRIFT, self._stated_drift(drift), (ports, ports, bool(drift.gain)))
        if (repeats := len(calibrated.responses)) > 1:
            scale = (repeats - 1) ** -0.5
            errors = ((self._inverse @ each - np.eye(2)) * scale for each in calibrated.responses)
            self._add(DRIFT, errors, (True, True, True))
        if reference_drift is not None:
            self._covariance[DRIFT] = self._covariance.get(DRIFT, 0) + reference_drift
            self.known[DRIFT] = True
        if (misfit := calibrated.misfit()) is not None:
            self._covariance[RESIDUAL] = uncertainty.shapeless_covariance(misfit, 4 * misfit)
            self.known[RESIDUAL] = True

    def _add(self, term: int, errors: Iterator[Complex], known: tuple[bool, ...]) -> None:
        for error in errors:
            covariance = uncertainty.covariance(error[None])
            self._covariance[term] = self._covariance.get(term, 0) + covariance
        self.known[term] |= known

    def _error(self, readings: Complex, jones: Complex, rolls_deg: Real) -> Complex:
        """X, where solving from these in place of the true ones makes each e into (I + X)·e."""
        other = self._calibrated.solve(readings, jones, rolls_deg)
        return np.asarray((invert(other) @ self._base - np.eye(2)) / _STEP)

    def _noise_errors(self, noise: Real) -> Iterator[Complex]:
        c = self._calibrated
        sigma = np.sqrt(noise / 2 / len(c.responses))
        for orientation, port, part in np.ndindex(len(c.rolls_deg), 2, 2):
            readings = c.readings.copy()
            readings[orientation, :, port] += _STEP * sigma * 1j**part
            yield self._error(readings, c.jones, c.rolls_deg)

    def _standard_errors(self, given: list[bool]) -> Iterator[Complex]:
        c = self._calibrated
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

    def _roll_errors(self) -> Iterator[Complex]:
        """Not reduced by repeats: an encoder's error is the same each time."""
        c = self._calibrated
        for step in np.eye(len(c.rolls_deg)) * _STEP * self._roll_sigma_deg:
            yield self._error(c.readings, c.jones, c.rolls_deg + step)

    def _stated_drift(self, drift: StatedDrift) -> Iterator[Complex]:
        port_b = self._inverse @ np.diag([0, 1]) @ self._calibrated.response
        yield port_b * (drift.amplitude * NEPERS_PER_DB / K95)
        yield port_b * (1j * np.radians(drift.phase) / K95)
        yield np.broadcast_to(np.eye(2) + 0j, port_b.shape) * (drift.gain * NEPERS_PER_DB / K95)

    def variances(self, jones: Complex) -> Variances:
        """`jones` is (position, frequency, 2), in the range's frame."""
        sensitivity = Sensitivity(jones)
        by_term = np.zeros((len(TERMS), 3, *jones.shape[:2]))
        for term, covariance in self._covariance.items():
            by_term[term] = sensitivity.of_calibration(covariance)
        if self._noise is not None:
            by_term[NOISE] += sensitivity.of_noise(
                self._inverse, self._noise / power(jones).sum(-1)
            )
        if self._roll_sigma_deg:
            by_term[ROLL] += sensitivity.of_roll(self._roll_sigma_deg)
        return Variances(by_term, self.known, sensitivity.latitude)
