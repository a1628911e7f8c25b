"""The fast method over a scan, one block of positions at a time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rangectl.calibration.solving import SolvedCalibration
from rangectl.pattern.columns import Columns, field_columns, nearest_copolar
from rangectl.pattern.far_field import GainScale, blocks, nearest_boresight
from rangectl.pattern.flags import LOW_SIGNAL, Flag
from rangectl.polarization import ellipse, fast_method, uncertainty
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.frames import twist_deg
from rangectl.reduction.budget import Budget
from rangectl.reduction.wiring import Wiring
from rangectl.storage.run import Run
from rangectl.sweeps.gate import TimeGate
from rangectl.sweeps.readings import gate_clipping, port_readings, reading_noise, sweep_noise

_ALIKE = 1e-3
"""Ports that agree within 3% over a whole sweep are more likely a stuck switch than an antenna."""


@dataclass(frozen=True, eq=False)
class ReferenceDrift:
    """Each return to the reference position against the first: (return, frequency)."""

    time_s: Real
    polarization_error_db: NDArray[np.float32]
    gain_db: NDArray[np.float32]

    def covariance(self) -> Real:
        error = (10 ** (self.polarization_error_db[1:] / 10)).mean(0)
        log_power = ((self.gain_db[1:] * np.log(10) / 10) ** 2).mean(0)
        return uncertainty.shapeless_covariance(error, log_power)


def _reference_drift(run: Run, inverse: Complex, gate: TimeGate | None) -> ReferenceDrift | None:
    stage = run.stages.get("reference")
    if stage is None or stage.done.sum() < 2:
        return None
    start = int(stage.done.argmax())
    first = fast_method.apply(inverse, port_readings(stage, slice(start, start + 1), gate))
    errors, gains = [], []
    for rows in blocks(len(stage), len(stage.frequency_hz)):
        jones = fast_method.apply(inverse, port_readings(stage, rows, gate)[stage.done[rows]])
        errors.append(ellipse.polarization_error_db(jones, first).astype(np.float32))
        gains.append(ellipse.decibels(power(jones).sum(-1) / power(first).sum(-1)).astype("f4"))
    return ReferenceDrift(stage.time_s[stage.done], np.concatenate(errors), np.concatenate(gains))


class ScanReduction:
    def __init__(
        self,
        run: Run,
        calibrated: SolvedCalibration,
        gate: TimeGate | None,
        *,
        with_uncertainty: bool,
    ) -> None:
        assert run.plan.measurement
        stage, stated = run.stages["measurement"], run.plan.uncertainty
        self._stage, self._gate, self._stack = stage, gate, run.plan.stack()
        self._inverse = fast_method.invert(calibrated.response)
        self._to_circular = np.stack(ellipse.circular(self._inverse.swapaxes(-1, -2)), axis=1)
        self.scale = (
            GainScale.STANDARD if calibrated.standard.gain_dbi is None else GainScale.ISOTROPIC
        )
        one_sweep = sweep_noise(stage, stated, run.stages["calibration"])
        self.noise = reading_noise(stage, one_sweep, gate)
        self.reference = _reference_drift(run, self._inverse, gate)
        self.budget = None
        if with_uncertainty:
            drift = self.reference.covariance() if self.reference else None
            self.budget = Budget(calibrated, stated, self.noise, drift)
        self._flags = (calibrated.condition > fast_method.POOR_CONDITION) * np.uint16(
            Flag.poor_conditioning
        )
        self.clipping = gate_clipping(stage, run.stages["calibration"], gate) if gate else ""
        if gate:
            self._flags |= (gate.edge | bool(self.clipping)) * np.uint16(Flag.gate_edge)
        self.wiring = Wiring(calibrated.response, stage.commanded_deg[stage.done, 2], self.noise)
        """It has seen the whole scan once `columns` has."""
        self.boresight = nearest_boresight(stage.commanded_deg, stage.done, self._stack)
        rows = slice(self.boresight, self.boresight + 1)
        jones = fast_method.apply(self._inverse, port_readings(stage, rows, gate))
        self.boresight_budget = None
        if self.budget and self.budget.known.any():
            self.boresight_budget = self.budget.variances(jones).half_widths(0)
        own_frame = ellipse.rotate(jones[0], -twist_deg(stage.read_back_deg[rows], self._stack))
        stated_copolar = run.plan.measurement.aut.copolar
        self.copolar = nearest_copolar(own_frame) if stated_copolar is None else stated_copolar

    def columns(self, rows: slice) -> Columns:
        readings = port_readings(self._stage, rows, self._gate)
        a, b = readings[..., 0], readings[..., 1]
        power_a, power_b = power(a), power(b)
        level = power_a + power_b
        alike = power(a - b).sum(-1, keepdims=True) < _ALIKE / 2 * level.sum(-1, keepdims=True)
        self.wiring.add(power_a, power_b, int(alike.sum()))
        flags = self._flags | alike * np.uint16(Flag.ports_alike)
        if self.noise is not None:
            flags |= (level < LOW_SIGNAL * self.noise) * np.uint16(Flag.low_signal)
        # Turning a field into the antenna's frame only shifts the phases of its two hands.
        twist = np.radians(twist_deg(self._stage.read_back_deg[rows], self._stack))
        turn, m = np.exp(-1j * twist)[:, None], self._to_circular
        right = (m[:, 0, 0] * a + m[:, 0, 1] * b) * turn
        left = (m[:, 1, 0] * a + m[:, 1, 1] * b) * turn.conj()
        variances = None
        if self.budget and self.budget.known.any():
            variances = self.budget.variances(fast_method.apply(self._inverse, readings))
        found = field_columns(right, left, flags, self.copolar, self.scale.column, variances)
        found["flags"][~self._stage.done[rows]] = Flag.not_measured
        return found
