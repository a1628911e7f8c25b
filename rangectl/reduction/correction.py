"""How the readings of a position become a field."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rangectl.calibration.method import Method, is_rolled
from rangectl.calibration.solving import SolvedCalibration
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.readings import (
    Readings,
    port_readings,
    port_skew_deg,
    port_traces,
    strongest_rows,
)
from rangectl.model.assumptions import Assumption
from rangectl.model.axes import ROLL
from rangectl.model.field import GainScale
from rangectl.model.findings import EVERYTHING, POLARIZATION, Finding, warning
from rangectl.model.frequencies import Frequencies
from rangectl.plan.recorded import parameter_of
from rangectl.polarization import fast_method
from rangectl.polarization.ellipse import Complex, Real, pair, power, rotate
from rangectl.polarization.frames import twist_deg
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage


@dataclass(frozen=True, eq=False)
class Correction:
    response: Complex
    """The readings are R·e, and this is R: (frequency, port, 2)."""
    scale: GainScale
    assumed: tuple[Assumption, ...]
    stack: str
    gate: TimeGate | None
    calibration: SolvedCalibration | None
    flex_by_roll: tuple[Real, Complex] | None = None
    """At each of these rising rolls, the cable adds this logarithm, by frequency."""

    @classmethod
    def of(cls, run: Run, gate: TimeGate | None, solved: SolvedCalibration | None = None) -> Self:
        """Return the correction of a run's scan. With no calibration, the probe is ideal."""
        assert run.plan.measurement
        scan, scale = run.stages["measurement"], GainScale.RECEIVER
        response = np.tile(np.eye(2, dtype=complex), (len(scan.frequency_hz), 1, 1))
        if solved:
            response, has_gain = solved.response_for(scan), solved.standard.gain_dbi is not None
            scale = GainScale.ISOTROPIC if has_gain else GainScale.STANDARD
        # A pad is at the antenna's port, so leakage does not pass through it.
        response = response * 10 ** (-run.plan.measurement.attenuation / 20)
        assumed = assumptions(scan, solved.method if solved else None)
        return cls(response, scale, assumed, run.plan.stack(), gate, solved)

    @property
    def gain_only(self) -> bool:
        return Assumption.POLARIZATION_MATCHED in self.assumed

    @cached_property
    def inverse(self) -> Complex:
        """This turns readings into the field; for gain alone, into the one that matches port A."""
        if not self.gain_only:
            return fast_method.invert(self.response)
        port_a = self.response[:, 0]
        return pair(port_a.conj() / power(port_a).sum(-1, keepdims=True), 0)

    def port_error(self, port: int) -> Complex:
        """Return X, by which a relative error of 1 in a port's reading turns e into (I + X)·e."""
        only = np.diag(np.eye(2)[port])
        return np.asarray(fast_method.invert(self.response) @ only @ self.response)

    def readings(self, stage: Stage, rows: slice, *, mend: bool = False) -> Readings:
        """Return both ports, as if they were read at the position's own angles, with no leakage."""
        values, wild, gated, motion = port_readings(stage, rows, self.gate, mend=mend)
        if self.calibration:
            wild = wild | self.calibration.wild
            if (leakage := self.calibration.leakage) is not None:
                values = values - leakage
        if self.flex_by_roll:
            rolls_deg, logs = self.flex_by_roll
            nearest = np.abs(stage.commanded_deg[rows, ROLL, None] - rolls_deg).argmin(1)
            values = values * np.exp(-logs[nearest])[..., None]
        if self.gain_only:
            values = pair(values[..., 0], 0)
        elif (skew_deg := port_skew_deg(stage, rows, self.stack)) is not None:
            jones = fast_method.measure_with_skew(self.response, values, skew_deg)
            values = fast_method.apply(self.response, jones)
        return Readings(values, wild, gated, motion)

    def field(self, readings: Complex) -> Complex:
        """Return the field in the range's frame, (position, frequency, 2)."""
        return fast_method.apply(self.inverse, readings)

    def position(self, stage: Stage, row: int) -> tuple[Complex, Readings]:
        """Return a row's field in the antenna's frame, NaN at wild samples; and its readings."""
        readings = self.readings(stage, rows := slice(row, row + 1))
        twist = twist_deg(stage.read_back_deg[rows], self.stack)
        jones = rotate(self.field(readings.values)[0], -twist)
        return np.where(readings.wild[0, :, None], np.nan, jones), readings


def _differ_in_delay(scan: Stage) -> bool:
    """Tell whether port B is port A with a delay that no antenna's own feed would give.

    A resonance turns the phase between the ports too, but changes their levels as well.
    """
    frequency_hz = scan.frequency_hz
    if is_rolled(scan) or not (stretches := Frequencies(frequency_hz).even_stretches(5)):
        return False
    part = max(stretches, key=lambda each: each.stop - each.start)
    a, b = port_traces(scan, strongest_rows(scan)[:1])[0, :, part]
    levels, between, frequency_hz = (
        (power(a).sum(), power(b).sum()),
        b * a.conj(),
        frequency_hz[part],
    )
    if not min(levels) > max(levels) / 30:
        return False
    turn = np.angle(np.vdot(between[:-1], between[1:])) * (len(between) - 1)
    with_delay, without = (
        1 - power(between @ np.exp(-1j * np.linspace(0, each, len(between)))) / np.prod(levels)
        for each in (turn, 0)
    )
    wavelengths = abs(turn) / (2 * np.pi) * frequency_hz.mean() / np.ptp(frequency_hz)
    return bool(abs(turn) > np.pi / 4 and wavelengths > 1 and with_delay < 0.1 * without)


def uncalibrated_ports(run: Run) -> Iterator[Finding]:
    """Yield a warning if each port has a receiver channel, and nothing relates the two.

    Recorded sweeps may be of one probe that was turned, or be calibrated already, unless their
    traces' names or delays deny it.
    """
    config, scan, traces = run.plan.measurement, run.stages.get("measurement"), run.plan.parameter
    is_ideal = run.plan.has_ideal_probe() and "calibration" not in run.stages
    if not (is_ideal and config and scan and scan.has_both_ports):
        return
    names = {parameter_of(traces, port) for port in "ab"} if config.recorded else set()
    are_two = scan.probe.has_two_ports or sum(bool(re.fullmatch(r"S\d\d", e)) for e in names) == 2
    if are_two or (config.recorded and _differ_in_delay(scan)):
        message = (
            "the two ports have channels of their own, and with no calibration the gain and "
            "phase between them are not known. Calibrate with a standard: any linear antenna will "
            "do. `rangectl reduce --calibration` takes one afterwards"
        )
        spoils = EVERYTHING if run.plan.near_field_m() else [POLARIZATION]
        yield warning("ports-uncalibrated", message, *spoils)


def assumptions(scan: Stage, method: Method | None) -> tuple[Assumption, ...]:
    """Return what a scan's results take for granted. With no method, the probe is ideal."""
    assumed = set(method.assumed if method else [Assumption.IDEAL_PROBE])
    if is_rolled(scan):
        assumed = assumed - {Assumption.PORT_B_IS_A_TURNED} | {Assumption.ANTENNA_ROLLED}
    elif not scan.has_both_ports:
        assumed = assumed & {Assumption.IDEAL_PROBE} | {Assumption.POLARIZATION_MATCHED}
    return tuple(each for each in Assumption if each in assumed)
