"""A scan's results, one block of positions at a time."""

import numpy as np

from rangectl.calibration.cautions import past_max_age
from rangectl.pattern.assumptions import Assumption
from rangectl.pattern.checks import Check
from rangectl.pattern.columns import Columns, Copolar, field_columns, gain_columns, nearest_copolar
from rangectl.pattern.far_field import blocks, nearest_boresight
from rangectl.pattern.flags import LOW_SIGNAL, Flag, flag_where
from rangectl.polarization import ellipse
from rangectl.polarization.ellipse import Complex, power
from rangectl.polarization.fast_method import POOR_CONDITION
from rangectl.polarization.frames import twist_deg
from rangectl.polarization.variances import NEPERS_PER_DB, Variances
from rangectl.reduction.budget import Budget
from rangectl.reduction.correction import Correction
from rangectl.reduction.drift import PassDrift, PassTimes, reference_drift
from rangectl.reduction.wiring import Wiring, weak_standard
from rangectl.storage.findings import PassFindings
from rangectl.storage.run import Run
from rangectl.sweeps.noise import reading_noise, sweep_noise
from rangectl.sweeps.readings import gate_clipping


class ScanReduction:
    def __init__(self, run: Run, correction: Correction, *, with_uncertainty: bool) -> None:
        assert run.plan.measurement
        stage, stated, gate = run.stages["measurement"], run.plan.uncertainty, correction.gate
        self._run, self._stage, self._stack = run, stage, run.plan.stack()
        self.correction = correction
        self._to_circular = np.stack(ellipse.circular(correction.inverse.swapaxes(-1, -2)), axis=1)
        standard_sweeps = run.stages.get("calibration")
        self._noise = reading_noise(stage, sweep_noise(stage, stated, standard_sweeps), gate)
        self.reference = reference_drift(run, correction)
        timed = stage.probe.reads_apart and stage.setup.is_live and not correction.gain_only
        self._times = PassTimes(run) if timed else None
        self._passes = PassDrift.of(run, self._times, gate) if self._times else None
        self.budget = None
        if with_uncertainty:
            self.budget = Budget(
                stage, correction, stated, self._noise, self.reference, self._passes
            )
        self._flags = np.zeros(len(stage.frequency_hz), np.uint16)
        if correction.calibration:
            poor = correction.calibration.condition > POOR_CONDITION
            self._flags |= flag_where(poor, Flag.poor_conditioning)
        self._clipping = (
            gate_clipping(stage, standard_sweeps, gate) if gate and standard_sweeps else ""
        )
        if gate:
            self._flags |= flag_where(gate.edge | bool(self._clipping), Flag.gate_edge)
        self._wiring = None if correction.gain_only else Wiring(stage, correction, self._noise)
        self._peak_power = 0.0
        """Of one port at one position, summed over the band."""
        ahead = nearest_boresight(stage.commanded_deg, stage.done, self._stack)
        rows = slice(ahead, ahead + 1)
        readings = correction.readings(stage, rows, self._stack)
        self.boresight_variances = self._variances(readings, rows)
        if (copolar := run.plan.measurement.aut.copolar) is not None:
            self.copolar: Copolar = copolar
        else:
            twist = twist_deg(stage.read_back_deg[rows], self._stack)
            self.copolar = nearest_copolar(ellipse.rotate(correction.field(readings)[0], -twist))

    def _variances(self, readings: Complex, rows: slice) -> Variances | None:
        if not (self.budget and self.budget.known.any()):
            return None
        return self.budget.variances(self.correction.field(readings), rows)

    def columns(self, rows: slice) -> Columns:
        correction = self.correction
        readings = correction.readings(self._stage, rows, self._stack)
        a, b = readings[..., 0], readings[..., 1]
        power_a, power_b = power(a), power(b)
        flags = np.tile(self._flags, (len(readings), 1))
        if Assumption.PURE_PROBE in correction.assumed:
            for each in (power_a, power_b):
                self._peak_power = max(self._peak_power, np.nan_to_num(each.sum(-1)).max())
        if self._wiring:
            flags |= self._wiring.add(a, b, power_a, power_b)
        if self._noise is not None:
            flags |= flag_where(power_a + power_b < LOW_SIGNAL * self._noise, Flag.low_signal)
        variances, gain = self._variances(readings, rows), correction.scale.column
        if correction.gain_only:
            columns = gain_columns(
                power(correction.field(readings)).sum(-1), flags, gain, variances
            )
        else:
            # Turning a field into the antenna's frame only shifts the phases of its two hands.
            twist = np.radians(twist_deg(self._stage.read_back_deg[rows], self._stack))
            turn, m = np.exp(-1j * twist)[:, None], self._to_circular
            right = (m[:, 0, 0] * a + m[:, 0, 1] * b) * turn
            left = (m[:, 1, 0] * a + m[:, 1, 1] * b) * turn.conj()
            columns = field_columns(right, left, flags, self.copolar, gain, variances)
        columns["flags"][~self._stage.done[rows]] = Flag.not_measured
        return columns

    def checks_and_notes(self) -> tuple[list[Check], list[str]]:
        """Once `columns` has seen the whole scan. Only checks that failed are listed."""
        checks, notes = self._wiring.checks_and_notes() if self._wiring else ([], [])
        if self._clipping:
            checks.append(Check("gate", False, self._clipping))
        notes.append(past_max_age(self._run))
        notes.append(weak_standard(self.correction.calibration, self._peak_power))
        if self._noise is None:
            notes.append("the noise is unknown, so low signal cannot be flagged")
        if self._times and (count := int(self._times.interrupted().sum())):
            effect = (
                "Any step of gain or phase then is in the drift term"
                if self._passes
                else "If the gain or phase of the path changed then, their polarization is wrong"
            )
            notes.append(
                f"at {count:,} of {len(self._stage):,} positions the instruments were set up again "
                f"between the two readings, after a stop or a fault. {effect}"
            )
        return checks, notes

    def pass_findings(self) -> PassFindings | None:
        if self._times is None:
            return None
        worst = np.full(2, np.nan)
        if self._passes:
            for rows in blocks(len(self._stage), len(self._flags)):
                sizes = np.reshape(self._passes.between_ports(rows), (2, -1))
                worst = np.fmax(worst, np.fmax.reduce(sizes, axis=1))
        return PassFindings.of(
            longest_gap_s=self._times.longest_gap_s(),
            gain_drift_db=worst[0] / NEPERS_PER_DB,
            phase_drift_deg=np.degrees(worst[1]),
        )
