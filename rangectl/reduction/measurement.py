"""A scan's results, one block of positions at a time."""

import numpy as np

from rangectl.calibration.cautions import past_max_age
from rangectl.conditioning.delays import resolving_stretches
from rangectl.conditioning.gate_check import cut_positions, examine
from rangectl.conditioning.likeness import noise_only
from rangectl.conditioning.noise import reading_noise, sweep_noise
from rangectl.conditioning.readings import Readings
from rangectl.model.arrays import Mask
from rangectl.model.assumptions import Assumption
from rangectl.model.columns import (
    BORESIGHT_NULL,
    Columns,
    Copolar,
    field_columns,
    gain_columns,
    intended_copolar,
)
from rangectl.model.findings import Finding, failure
from rangectl.model.flags import (
    CUT,
    DAMAGED,
    LOW_SIGNAL,
    UNDERSAMPLED,
    WILD,
    Flag,
    Flags,
    flag_where,
)
from rangectl.polarization import ellipse
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.fast_method import POOR_CONDITION
from rangectl.polarization.frames import twist_deg
from rangectl.polarization.variances import ECHOES, RESIDUAL, Variances
from rangectl.reduction import boresight
from rangectl.reduction.budget import Budget
from rangectl.reduction.correction import Correction
from rangectl.reduction.drift import (
    PassDrift,
    PassTimes,
    interrupted_note,
    pass_findings,
    reference_drift,
)
from rangectl.reduction.echo_term import EchoTerm
from rangectl.reduction.motion_term import is_undersampled
from rangectl.reduction.survey import Survey
from rangectl.reduction.wiring import Wiring, weak_standard
from rangectl.storage.findings import PassFindings
from rangectl.storage.run import Run


class ScanReduction:
    def __init__(
        self, run: Run, correction: Correction, survey: Survey, *, with_uncertainty: bool
    ) -> None:
        assert run.plan.measurement
        stage, stated, gate = run.stages["measurement"], run.plan.uncertainty, correction.gate
        self._run, self._stage, self._stack = run, stage, run.plan.stack()
        self.correction, self._survey = correction, survey
        self._to_circular = np.stack(ellipse.circular(correction.inverse.swapaxes(-1, -2)), axis=1)
        standard_sweeps = run.stages.get("calibration")
        self._noise = reading_noise(stage, sweep_noise(stage, stated, standard_sweeps), gate)
        self.reference = reference_drift(run, correction)
        timed = stage.probe.reads_apart and stage.setup.is_live and not correction.gain_only
        self._times = PassTimes(run) if timed else None
        self._passes = PassDrift.of(run, self._times, gate) if self._times else None
        self._effect = None
        if gate and survey.antenna:
            self._effect = examine(gate, survey.antenna, survey.standard)
        self._cut = self._effect.cut if self._effect else None
        self._cut_positions = 0
        self.undersampled = 0
        """Results that motion was too fast for."""
        self.budget = self._budget() if with_uncertainty else None
        self._rolls = self._roll_disagreement()
        if self.budget and self._rolls:
            self.budget.add_shapeless(RESIDUAL, *self._rolls[1:])
        self._flags = np.zeros(len(stage.frequency_hz), np.uint16)
        if correction.calibration:
            poor = correction.calibration.condition > POOR_CONDITION
            self._flags |= flag_where(poor, Flag.poor_conditioning)
        if gate:
            self._flags |= np.uint16(CUT) if self._cut else flag_where(gate.edge, Flag.gate_edge)
        self._wiring = None if correction.gain_only else Wiring(stage, correction, self._noise)
        self._peak_power = 0.0
        """Of one port at one position, summed over the band."""
        jones, self.boresight_variances = self._position(
            stage.positions.nearest_boresight(stage.done)
        )
        strongest = self._position(survey.strongest_rows[0])[0]
        copolar = run.plan.measurement.aut.copolar
        self.nearest = intended_copolar(jones, strongest)
        """To the antenna's field; for gain alone, to the one that the probe matches."""
        self.copolar: Copolar = self.nearest if copolar is None else copolar

    def _budget(self) -> Budget:
        stage, correction, survey, echoes = self._stage, self.correction, self._survey, None
        if correction.calibration and resolving_stretches(stage.frequency_hz):
            echoes = EchoTerm(stage, correction, self._stack, survey.strongest_rows)
        stated = self._run.plan.uncertainty
        budget = Budget(
            stage, correction, stated, self._noise, self.reference, self._passes, echoes
        )
        if survey.antenna and budget.known[ECHOES].any():
            both = filter(None, (survey.antenna, survey.standard))
            hidden = sum(each.hidden_echoes(correction.gate) for each in both)
            along = across = np.zeros(len(stage.frequency_hz))
            if self._effect:
                along, across = self._effect[:2]
            if hidden or self._effect:
                budget.add_shapeless(ECHOES, hidden / 2 + 2 * across, hidden + 4 * along)
        return budget

    def _variances(self, readings: Readings, rows: slice) -> Variances | None:
        if not (self.budget and self.budget.known.any()):
            return None
        return self.budget.variances(readings, rows)

    def _position(self, row: int) -> tuple[Complex, Variances | None]:
        """Its field in the antenna's frame, with NaN at wild samples."""
        rows = slice(row, row + 1)
        readings = self.correction.readings(self._stage, rows, self._stack)
        twist = twist_deg(self._stage.read_back_deg[rows], self._stack)
        jones = ellipse.rotate(self.correction.field(readings.values)[0], -twist)
        jones[readings.wild[0]] = np.nan
        return jones, self._variances(readings, rows)

    def _boresight_field(self, row: int) -> boresight.BoresightField:
        jones, variances = self._position(row)
        allowed = np.zeros((3, len(jones)))
        if variances:
            allowed = np.nan_to_num(variances.total()[:, 0])
        elif self._noise is not None:
            inverse = power(self.correction.inverse).sum((-1, -2))
            allowed += 2 * self._noise * inverse / power(jones).sum(-1)
        return boresight.BoresightField(jones, (allowed[0] + allowed[1]) / 4, allowed[2])

    def _roll_disagreement(self) -> boresight.Disagreement | None:
        stage, is_known = self._stage, self._noise is not None
        if self.correction.gain_only or not (rows := boresight.boresight_rows(stage, self._stack)):
            return None
        found = boresight.disagreement(stage, rows, self._boresight_field, noise_is_known=is_known)
        if found is None:
            return None
        ahead, peak = (
            np.nansum(power(self._position(at)[0]))
            for at in (rows[0], self._survey.strongest_rows[0])
        )
        return found if ahead >= peak * BORESIGHT_NULL else None

    def _is_cut(self, readings: Readings) -> Mask:
        """By position, where the strongest positions are whole."""
        gate = self.correction.gate
        if not (gate and self._effect) or self._cut or self._noise is None:
            return np.zeros(len(readings.values), bool)
        gated, wider = readings.gated
        change = wider - gated * (1 + self._effect.of_standard)
        cut = cut_positions(gate, gated, change, self._noise)
        self._cut_positions += int(cut.sum())
        return cut

    def _flagged(self, rows: slice, *, mend: bool) -> tuple[Readings, Flags]:
        correction = self.correction
        readings = correction.readings(self._stage, rows, self._stack, mend=mend)
        a, b = readings.values[..., 0], readings.values[..., 1]
        power_a, power_b = power(a), power(b)
        flags = self._flags | flag_where(readings.wild, WILD)
        flags |= flag_where(self._is_cut(readings)[:, None], CUT)
        if Assumption.PURE_PROBE in correction.assumed:
            for each in (power_a, power_b):
                self._peak_power = max(self._peak_power, np.nan_to_num(each.sum(-1)).max())
        if self._wiring:
            flags |= self._wiring.add(a, b, power_a, power_b, readings.wild)
        if self._noise is not None:
            flags |= flag_where(power_a + power_b < LOW_SIGNAL * self._noise, Flag.low_signal)
        if readings.motion:
            too_fast = is_undersampled(readings.motion, power_a + power_b, self._noise)
            flags |= flag_where(too_fast, UNDERSAMPLED)
            self.undersampled += int(too_fast[self._stage.done[rows]].sum())
        return readings, flags

    def _hands(self, readings: Readings, rows: slice) -> tuple[Complex, Complex]:
        """Turning a field into the antenna's frame only shifts the phases of its two hands."""
        a, b = readings.values[..., 0], readings.values[..., 1]
        twist = np.radians(twist_deg(self._stage.read_back_deg[rows], self._stack))
        turn, m = np.exp(-1j * twist)[:, None], self._to_circular
        right = (m[:, 0, 0] * a + m[:, 0, 1] * b) * turn
        return right, (m[:, 1, 0] * a + m[:, 1, 1] * b) * turn.conj()

    def hands(self, rows: slice) -> tuple[Complex, Complex, Flags]:
        """In place of `columns`, for a transform. Wild samples would spread, and are mended."""
        readings, flags = self._flagged(rows, mend=True)
        return *self._hands(readings, rows), flags

    def noise_in_a_hand(self) -> Real:
        """Its variance, by frequency; zero where it is not known."""
        noise = 0.0 if self._noise is None else self._noise
        return np.asarray(np.nan_to_num(noise * power(self.correction.inverse).sum((-1, -2)) / 2))

    def columns(self, rows: slice) -> Columns:
        correction, (readings, flags) = self.correction, self._flagged(rows, mend=False)
        variances, gain = self._variances(readings, rows), correction.scale.column
        if correction.gain_only:
            total = power(correction.field(readings.values)).sum(-1)
            columns = gain_columns(total, flags, gain, variances)
        else:
            right, left = self._hands(readings, rows)
            columns = field_columns(right, left, flags, self.copolar, gain, variances)
        columns["flags"][~self._stage.done[rows]] = Flag.not_measured
        if (damaged := self._run.damaged.get("measurement")) is not None:
            columns["flags"][damaged[rows]] = DAMAGED
        return columns

    def checks_and_notes(self) -> tuple[list[Finding], list[str]]:
        """Once `columns` or `hands` has seen the whole scan. Only checks that failed are listed."""
        checks, notes = self._wiring.checks_and_notes() if self._wiring else ([], [])
        if self._cut and self.correction.gate:
            message = self._cut.text(self.correction.gate, "the antenna's signal")
            checks.append(failure("gate", "gate", message))
        if self._cut_positions:
            notes.append(
                f"at {self._cut_positions:,} of {len(self._stage):,} positions the gate cuts the "
                "antenna's ringing. They are flagged; a wider gate would keep them whole"
            )
        notes.append(self._survey.stronger_echo())
        notes.append(self._rolls.note if self._rolls else "")
        notes += map(str, past_max_age(self._run))
        notes.append(weak_standard(self.correction.calibration, self._peak_power))
        found = noise_only(self._stage, self._survey.strongest_rows)
        if found and len(found.ports) == len(set(self._stage.ports)):
            notes.append(f"the antenna's sweeps {found.why}, so they may be only noise")
        if self._noise is None:
            notes.append(
                "the noise is unknown, so low signal cannot be flagged: the sweep is too narrow, "
                "coarse or uneven to show it. State uncertainty.noise"
            )
        if self._times:
            notes.append(interrupted_note(self._times, self._passes))
        return checks, notes

    def pass_findings(self) -> PassFindings | None:
        return None if self._times is None else pass_findings(self._times, self._passes)
