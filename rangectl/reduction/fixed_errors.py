"""Errors that are the same for a whole scan: those of its calibration, and the stated ones."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Self

import numpy as np

from rangectl.calibration.method import is_rolled
from rangectl.calibration.series import flex_changes
from rangectl.calibration.solving import SolvedCalibration
from rangectl.model import axes
from rangectl.model.assumptions import Assumption
from rangectl.model.probe import ProbeKind
from rangectl.plan.plan import Plan
from rangectl.plan.uncertainty import Assumed, Size, Uncertainty
from rangectl.polarization.ellipse import Complex, Real, from_angles, power, stokes
from rangectl.polarization.fast_method import apply, invert, presented, solve_direct
from rangectl.polarization.flex import quarter_turns
from rangectl.polarization.uncertainty import K95, covariance, shapeless_covariance
from rangectl.polarization.variances import (
    DRIFT,
    FLEX,
    NEPERS_PER_DB,
    NOISE,
    PROBE,
    RESIDUAL,
    ROLL,
    STANDARD,
    log_power_variance,
)
from rangectl.reduction.correction import Correction
from rangectl.storage.stage import Stage

_QUARTER_TURN = np.array([[0, -1], [1, 0]])
"""This is also the change of a field for each radian that it turns."""
_MAY_BE_TURNED = (ProbeKind.TURNED, ProbeKind.RECORDED)
_ALL, _NOT_GAIN, _GAIN = (True, True, True), (True, True, False), (False, False, True)
_OF_STANDARD = (Assumed.STANDARD_ELLIPTICITY, Assumed.STANDARD_TILT, Assumed.STANDARD_GAIN)
_Rates = tuple[Complex, ...]
_OVER_SEEN = 1.5
"""Both ports' cross terms may add, so one that was seen counts as this much more."""
_STEP = 1e-3
"""Errors are tried at this fraction of one sigma and scaled up, to stay linear."""


class FixedError(NamedTuple):
    """This is one independent error in a budget's term, with a covariance (frequency, 7, 7)."""

    term: int
    covariance: Real
    bounds: tuple[bool, ...] = _ALL
    """It makes its term known for these of axial ratio, tilt and gain."""
    assumed: Mapping[str, str] = {}
    """If nobody stated its size, this has its name and the size that it was given."""

    @classmethod
    def of(cls, term: int, x: Complex, bounds: tuple[bool, ...] = _ALL) -> Self:
        """Take a one-sigma error X, (frequency, 2, 2), by which a field e becomes (I + X)·e."""
        return cls(term, covariance(x[None]), bounds)

    @classmethod
    def shapeless(cls, term: int, polarization_error: Real, log_power: Real) -> Self:
        """Take an error of known mean-square size, by frequency, and unknown direction."""
        return cls(term, shapeless_covariance(polarization_error, log_power))

    def sized(self, size: Size) -> Self:
        """Return it with a record of whether its size was assumed."""
        return self._replace(assumed=size.assumed)


def _each_changed(c: SolvedCalibration, change: Complex) -> Iterator[Complex]:
    """Yield the standard's readings with one at a time moved by a step of `change`."""
    for orientation, port in np.argwhere(c.method.swept):
        readings, at = c.readings.copy(), (orientation, slice(None), port)
        readings[at] += _STEP * np.broadcast_to(change, readings.shape)[at]
        yield readings


def leakage_noise(c: SolvedCalibration, noise: Real) -> Real:
    """Return what taking the leakage out adds to the variance of a reading, by frequency."""
    changed = _each_changed(c, np.sqrt(noise / len(c.responses))[:, None] + 0j)
    base, *moved = (c.method.leakage(e, c.jones, c.rolls_deg) for e in (c.readings, *changed))
    of_both = np.sum([power(each - base) for each in moved], axis=(0, 2)) / _STEP**2
    return np.asarray(of_both / c.method.swept.any(0).sum())


def _other_standards(c: SolvedCalibration) -> Iterator[tuple[Complex, Size]]:
    """Yield the standard with a step of error in its ellipticity, its tilt and its gain.

    Each comes with whether it was assumed. A standard with no gain has no error in that.
    """
    s1, s2, s3 = stokes(c.jones).T
    shape, tilt_deg = np.arctan2(s3, np.hypot(s1, s2)) / 2, np.degrees(np.arctan2(s2, s1)) / 2
    size = (c.jones * from_angles(shape, tilt_deg).conj()).sum(-1, keepdims=True)
    unstated = np.isnan(c.standard.sigma)
    usual = [each.unless(None if unstated[at].any() else 0) for at, each in enumerate(_OF_STANDARD)]
    step = _STEP * np.where(unstated, [[each.value / K95] for each in usual], c.standard.sigma)
    others = [
        size * from_angles(shape + np.radians(step[0]), tilt_deg),
        size * from_angles(shape, tilt_deg + step[1]),
        c.jones * np.exp(step[2] * NEPERS_PER_DB)[:, None],
    ]
    yield from zip(others[: 2 if c.standard.gain_dbi is None else 3], usual, strict=False)


def _calibration_errors(
    c: SolvedCalibration, stated: Uncertainty, noise: Real | None, rates: _Rates
) -> Iterator[FixedError]:
    """Yield what each cause of error does to a calibration, by solving it again with it."""
    method, solved_from = c.method, (c.readings, c.jones, c.rolls_deg)
    base, base_leakage = method.solve(*solved_from), method.leakage(*solved_from)

    def error(
        readings: Complex = c.readings, jones: Complex = c.jones, rolls_deg: Real = c.rolls_deg
    ) -> Complex:
        leakage = method.leakage(readings, jones, rolls_deg) - base_leakage
        other = method.solve(readings - leakage, jones, rolls_deg)
        return np.asarray((invert(other) @ base - np.eye(2)) / _STEP)

    if noise is not None:
        sigma = np.sqrt((noise if c.noise is None else c.noise) / 2 / len(c.responses))[:, None]
        for part in (1 + 0j, 1j):
            yield from (FixedError.of(NOISE, error(e)) for e in _each_changed(c, sigma * part))
    for other, size in _other_standards(c):
        yield FixedError.of(STANDARD, error(jones=other)).sized(size)
    if stated.roll is not None:
        # Repeats do not reduce this: an encoder's error is the same each time.
        for step_deg in np.eye(len(c.rolls_deg)) * _STEP * (stated.roll / K95):
            yield FixedError.of(ROLL, error(rolls_deg=c.rolls_deg + step_deg), _NOT_GAIN)
    if stated.probe is not None and method.kind in _MAY_BE_TURNED:
        turned = apply(base @ _QUARTER_TURN, presented(c.jones, c.rolls_deg))
        for readings in _each_changed(c, turned * np.radians(stated.probe / K95)):
            yield FixedError.of(PROBE, error(readings), _NOT_GAIN)
    if len(c.responses) > 1:
        inverse, scale = invert(c.response), (len(c.responses) - 1) ** -0.5
        yield from (FixedError.of(DRIFT, (inverse @ e - np.eye(2)) * scale) for e in c.responses)
    for rate in rates if np.isfinite(c.times_s).any() else ():
        since_s = np.nan_to_num(c.times_s - np.nanmean(c.times_s))[:, None]
        yield FixedError.of(DRIFT, error(c.readings * (1 + _STEP * since_s * rate[:, None])))
    if (misfit := c.misfit()) is not None:
        yield FixedError.shapeless(RESIDUAL, misfit, 4 * misfit)


def flex_error(scan: Stage, correction: Correction, change: Complex) -> Complex:
    """Return X for a change over a quarter turn, in the calibration and in a rolled antenna."""
    c = correction.calibration
    assert c
    bent = c.readings * (1 + _STEP * quarter_turns(c.rolls_deg)[:, None, None] * change[:, None])
    base, other = (c.method.solve(each, c.jones, c.rolls_deg) for each in (c.readings, bent))
    of_antenna = correction.port_error(1) * change[:, None, None] * is_rolled(scan)
    return np.asarray((invert(other) @ base - np.eye(2)) / _STEP + of_antenna)


def _flex_errors(scan: Stage, correction: Correction, stated: Uncertainty) -> Iterator[FixedError]:
    """Yield what the flex that is left does to the calibration, and to an antenna that rolls."""
    c = correction.calibration
    assert c
    turns, rolled = quarter_turns(c.rolls_deg), is_rolled(scan)
    changes, assumed = flex_changes(c.flex, stated, scan.frequency_hz)
    is_bent = rolled or (turns.any() and not (c.method.ratio and c.flex is None))
    for change in changes if is_bent else ():
        yield FixedError.of(FLEX, flex_error(scan, correction, change))._replace(assumed=assumed)
    if c.flex and not correction.flex_by_roll:  # Its change of gain stays in the scan's levels.
        nepers = c.flex.seen.real * np.abs(scan.commanded_deg[:, axes.ROLL]).max() / 90
        yield FixedError.shapeless(FLEX, 0 * nepers, (2 * nepers / 1.5) ** 2)


def _path_errors(plan: Plan, points: int) -> Iterator[FixedError]:
    has_pad, none = bool(plan.measurement and plan.measurement.attenuation), np.zeros(points)
    for term, size in plan.uncertainty.path_errors(plan.distance_m(), has_pad=has_pad).items():
        log_power = none + log_power_variance(size.value)
        yield FixedError(term, shapeless_covariance(none, log_power), _GAIN, size.assumed)


def _cross_terms(correction: Correction, size: Size) -> Iterator[FixedError]:
    """Yield the errors of tilt and of ellipticity in each port that is taken to be pure."""
    c = correction.calibration
    assert c
    method, ports = c.method, [correction.port_error(at) for at in (0, 1)]
    pure = [ports[0] + ports[1]] if method.b_from_a else [ports[at] for at in method.copolar_axes]
    share = np.full(len(c.jones), 10 ** (size.value / 20))
    if (method.swept != method.solved_from).any():  # The other sweeps may show larger ones.
        rows = np.abs(solve_direct(c.readings, c.jones, c.rolls_deg)[:, [*method.copolar_axes]])
        share = np.fmax(share, _OVER_SEEN * (rows.min(-1) / rows.max(-1)).max(-1))
    for turned in (each @ _QUARTER_TURN * (share[:, None, None] / K95) for each in pure):
        yield from (FixedError.of(PROBE, turned * part).sized(size) for part in (1, 1j))


def fixed_errors(
    scan: Stage, correction: Correction, plan: Plan, noise: Real | None, rates: _Rates
) -> Iterator[FixedError]:
    """Yield the errors of the calibration, the path, angles set anew for each reading, and drift.

    `noise` is the variance of a reading of the antenna. Each of `rates` is a steady relative change
    of the path per second, by frequency, which also went on while the standard was swept.
    """
    stated = plan.uncertainty
    if correction.calibration:
        yield from _calibration_errors(correction.calibration, stated, noise, rates)
        yield from _flex_errors(scan, correction, stated)
        yield from _path_errors(plan, len(scan.frequency_hz))
    if Assumption.PURE_PROBE in correction.assumed and not correction.gain_only:
        yield from _cross_terms(correction, Assumed.CROSS_POLAR.unless(stated.cross_polar))
    spreads_deg = {PROBE: stated.probe} if scan.probe.kind in _MAY_BE_TURNED else {}
    rolls = scan.probe.kind is ProbeKind.FIXED or np.ptp(scan.positions.values[:, axes.ROLL]) > 0
    spreads_deg |= {ROLL: stated.roll} if scan.probe.reads_apart and rolls else {}
    for term, spread_deg in spreads_deg.items():
        for port in () if spread_deg is None or correction.gain_only else (0, 1):
            turned = correction.port_error(port) @ _QUARTER_TURN
            yield FixedError.of(term, turned * (np.radians(spread_deg or 0) / K95), _NOT_GAIN)
    if drift := stated.drift:
        port_b, of_ports = correction.port_error(1), bool(drift.amplitude or drift.phase)
        for x in (
            port_b * (drift.amplitude * NEPERS_PER_DB / K95),
            port_b * (1j * np.radians(drift.phase) / K95),
            np.broadcast_to(np.eye(2) + 0j, port_b.shape) * (drift.gain * NEPERS_PER_DB / K95),
        ):
            yield FixedError.of(DRIFT, x, (of_ports, of_ports, bool(drift.gain)))
