"""A scan's results, one block of positions at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rangectl.calibration.cautions import past_max_age
from rangectl.conditioning.delays import resolving_stretches
from rangectl.conditioning.gate_check import cut_positions, examine
from rangectl.conditioning.likeness import noise_only
from rangectl.conditioning.noise import reading_noise, sweep_noise
from rangectl.conditioning.readings import Readings
from rangectl.model.arrays import Indices, Mask
from rangectl.model.components import BORESIGHT_NULL, Components, Copolar, intended_copolar
from rangectl.model.findings import EVERYTHING, INTERVALS, Finding, failure, warning
from rangectl.model.flags import LOW_SIGNAL, Flag, Flags, flag_where
from rangectl.model.quantities import Columns, columns_of
from rangectl.polarization import ellipse
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.fast_method import POOR_CONDITION
from rangectl.polarization.frames import twist_deg
from rangectl.polarization.variances import ECHOES, RESIDUAL, Variances
from rangectl.reduction import boresight
from rangectl.reduction.budget import Budget
from rangectl.reduction.correction import Correction
from rangectl.reduction.delay_analysis import DelayAnalysis
from rangectl.reduction.drift import (
    PassDrift,
    PassTimes,
    interrupted_passes,
    pass_outcome,
    reference_drift,
)
from rangectl.reduction.echo_term import EchoTerm
from rangectl.reduction.motion_term import is_undersampled
from rangectl.reduction.wiring import has_two_channels, port_powers, weak_standard, wiring_findings
from rangectl.storage.outcome import PassOutcome
from rangectl.storage.run import Run


class PortLevels(NamedTuple):
    """What the findings of a whole scan need to know of each position."""

    power: Real
    """(position, port), summed over the band."""
    alike: Mask
    cut: Mask
    """The gate cuts the antenna's ringing here."""
    too_fast: Indices
    """The count of frequencies at which the motion was too fast."""


class ScanReduction:
    """It does not change once it is made, so blocks can be reduced in any order."""

    def __init__(
        self, run: Run, correction: Correction, delays: DelayAnalysis, *, with_budget: bool
    ) -> None:
        assert run.plan.measurement
        stage, stated, gate = run.stages["measurement"], run.plan.uncertainty, correction.gate
        self._run, self._stage, self._stack = run, stage, run.plan.stack()
        self.correction, self._delays = correction, delays
        self._to_circular = np.stack(ellipse.circular(correction.inverse.swapaxes(-1, -2)), axis=1)
        standard_sweeps = run.stages.get("calibration")
        self._noise = reading_noise(stage, sweep_noise(stage, stated, standard_sweeps), gate)
        self.reference = reference_drift(run, correction)
        timed = stage.probe.reads_apart and stage.setup.is_live and not correction.gain_only
        self._times = PassTimes(run) if timed else None
        self._passes = PassDrift.of(run, self._times, gate) if self._times else None
        self._effect = None
        if gate and delays.antenna:
            self._effect = examine(gate, delays.antenna, delays.standard)
        self._cut = self._effect.cut if self._effect else None
        self.budget = self._budget() if with_budget else None
        self._rolls = self._roll_disagreement()
        if self.budget and self._rolls:
            self.budget.add_shapeless(RESIDUAL, *self._rolls[1:])
        self._flags = np.zeros(len(stage.frequency_hz), np.uint16)
        if correction.calibration:
            poor = correction.calibration.condition > POOR_CONDITION
            self._flags |= flag_where(poor, Flag.poor_conditioning)
        if gate:
            self._flags |= (
                np.uint16(Flag.gate_cut) if self._cut else flag_where(gate.edge, Flag.gate_edge)
            )
        jones, self.boresight_variances = self._position(
            stage.positions.nearest_boresight(stage.done)
        )
        strongest = self._position(delays.strongest_rows[0])[0]
        copolar = run.plan.measurement.aut.copolar
        self.nearest = intended_copolar(jones, strongest)
        """The polarization nearest to the antenna's; for gain alone, to the probe's."""
        self.copolar: Copolar = self.nearest if copolar is None else copolar

    def _budget(self) -> Budget:
        stage, correction, delays, echoes = self._stage, self.correction, self._delays, None
        if correction.calibration and resolving_stretches(stage.frequency_hz):
            echoes = EchoTerm(stage, correction, self._stack, delays.strongest_rows)
        stated = self._run.plan.uncertainty
        budget = Budget(
            stage, correction, stated, self._noise, self.reference, self._passes, echoes
        )
        if delays.antenna and budget.known[ECHOES].any():
            both = filter(None, (delays.antenna, delays.standard))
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
        """Return a position's field in the antenna's frame, with NaN at wild samples."""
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
            for at in (rows[0], self._delays.strongest_rows[0])
        )
        return found if ahead >= peak * BORESIGHT_NULL else None

    def _is_cut(self, readings: Readings) -> Mask:
        """Return the positions that the gate cuts, although it leaves the strongest whole."""
        gate = self.correction.gate
        if not (gate and self._effect) or self._cut or self._noise is None:
            return np.zeros(len(readings.values), bool)
        gated, wider = readings.gated
        change = wider - gated * (1 + self._effect.of_standard)
        return cut_positions(gate, gated, change, self._noise)

    def _flagged(self, rows: slice, *, mend: bool) -> tuple[Readings, Flags, PortLevels]:
        correction, stage = self.correction, self._stage
        readings = correction.readings(stage, rows, self._stack, mend=mend)
        a, b = readings.values[..., 0], readings.values[..., 1]
        power_a, power_b = power(a), power(b)
        powers, alike = port_powers(a, b, power_a, power_b, readings.wild)
        cut, too_fast = self._is_cut(readings), np.zeros(len(a), int)
        flags = self._flags | flag_where(readings.wild, Flag.wild_sample)
        flags |= flag_where(cut[:, None], Flag.gate_cut)
        if not correction.gain_only and has_two_channels(stage, correction.calibration):
            flags |= flag_where(alike[:, None], Flag.ports_alike)
        if self._noise is not None:
            flags |= flag_where(power_a + power_b < LOW_SIGNAL * self._noise, Flag.low_signal)
        if readings.motion:
            missed = is_undersampled(readings.motion, power_a + power_b, self._noise)
            flags |= flag_where(missed, Flag.undersampled)
            too_fast = missed.sum(1) * stage.done[rows]
        return readings, flags, PortLevels(powers, alike, cut, too_fast)

    def _hands(self, readings: Readings, rows: slice) -> tuple[Complex, Complex]:
        """Turning a field into the antenna's frame only shifts the phases of its two hands."""
        a, b = readings.values[..., 0], readings.values[..., 1]
        twist = np.radians(twist_deg(self._stage.read_back_deg[rows], self._stack))
        turn, m = np.exp(-1j * twist)[:, None], self._to_circular
        right = (m[:, 0, 0] * a + m[:, 0, 1] * b) * turn
        return right, (m[:, 1, 0] * a + m[:, 1, 1] * b) * turn.conj()

    def hands(self, rows: slice) -> tuple[Components, PortLevels]:
        """Return a block for a transform. Wild samples would spread, so they are mended."""
        readings, flags, levels = self._flagged(rows, mend=True)
        return Components(self._hands(readings, rows), flags), levels

    def noise_in_a_hand(self) -> Real:
        """Return its variance by frequency, which is zero where it is not known."""
        noise = 0.0 if self._noise is None else self._noise
        return np.asarray(np.nan_to_num(noise * power(self.correction.inverse).sum((-1, -2)) / 2))

    def columns(self, rows: slice) -> tuple[Columns, PortLevels]:
        correction, (readings, flags, levels) = self.correction, self._flagged(rows, mend=False)
        hands: tuple[Complex, ...]
        if correction.gain_only:
            hands = (np.sqrt(power(correction.field(readings.values)).sum(-1)) + 0j,)
        else:
            hands = self._hands(readings, rows)
        components = Components(hands, flags, self.copolar, self._variances(readings, rows))
        columns = columns_of(components, correction.scale.level)
        columns["flags"][~self._stage.done[rows]] = Flag.not_measured
        if (damaged := self._run.damaged.get("measurement")) is not None:
            columns["flags"][damaged[rows]] = Flag.damaged
        return columns, levels

    def findings(self, levels: PortLevels) -> Iterator[Finding]:
        """Yield what the whole scan shows, from the levels of all its positions."""
        stage, correction = self._stage, self.correction
        if not correction.gain_only:
            yield from wiring_findings(stage, correction, self._noise, levels.power, levels.alike)
        if self._cut and correction.gate:
            message = self._cut.text(correction.gate, "the antenna's signal")
            yield failure("gate", "gate", message, *EVERYTHING)
        if levels.cut.any():
            message = (
                f"at {levels.cut.sum():,} of {len(stage):,} positions the gate cuts the "
                "antenna's ringing. They are flagged; a wider gate would keep them whole"
            )
            yield warning("gate-cuts-ringing", message, *EVERYTHING).at_positions(levels.cut)
        yield from self._delays.stronger_echo()
        yield from [self._rolls.finding] if self._rolls else ()
        yield from past_max_age(self._run)
        yield from weak_standard(correction.calibration, levels.power)
        found = noise_only(stage, self._delays.strongest_rows)
        if found and len(found.ports) == len(set(stage.ports)):
            message = f"the antenna's sweeps {found.why}, so they may be only noise"
            yield warning("only-noise", message, *EVERYTHING)
        if self._noise is None:
            message = (
                "the noise is unknown, so low signal cannot be flagged: the sweep is too narrow, "
                "coarse or uneven to show it. State uncertainty.noise"
            )
            yield warning("noise-unknown", message, INTERVALS)
        if self._times:
            yield from interrupted_passes(self._times, self._passes)

    def pass_outcome(self) -> PassOutcome | None:
        return None if self._times is None else pass_outcome(self._times, self._passes)
