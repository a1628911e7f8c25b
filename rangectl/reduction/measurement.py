"""A scan's results, one block of positions at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rangectl.calibration.cautions import past_max_age
from rangectl.conditioning.gate_check import GateEffect, cut_positions, examine
from rangectl.conditioning.noise import reading_noise, sweep_noise
from rangectl.conditioning.readings import Readings
from rangectl.model.arrays import Indices, Mask
from rangectl.model.components import Components, Copolar, intended_copolar
from rangectl.model.findings import EVERYTHING, POLARIZATION, Finding, failure, note, warning
from rangectl.model.flags import LOW_SIGNAL, Flag, Flags, flag_where
from rangectl.model.quantities import Columns, columns_of
from rangectl.polarization.ellipse import Complex, Real, circular, power
from rangectl.polarization.fast_method import POOR_CONDITION, apply
from rangectl.polarization.frames import twist_deg
from rangectl.polarization.variances import ECHOES, Variances
from rangectl.reduction.boresight import mirrored_rolls, roll_disagreement
from rangectl.reduction.budget import Budget
from rangectl.reduction.correction import Correction, uncalibrated_ports
from rangectl.reduction.delay_analysis import DelayAnalysis
from rangectl.reduction.drift import Passes, PathDrift
from rangectl.reduction.fixed_errors import FixedError
from rangectl.reduction.motion_term import is_undersampled
from rangectl.reduction.offset.centred import CentredScan
from rangectl.reduction.reference_drift import ReferenceDrift, reference_drift
from rangectl.reduction.signal_level import only_noise, weak_standard
from rangectl.reduction.wiring import Wiring
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage


class PortLevels(NamedTuple):
    """The findings of a whole scan need to know this of each position."""

    power: Real
    """Each (position, port) has its power summed over the band."""
    cut: Mask
    """The gate cuts the antenna's ringing here."""
    too_fast: Indices
    """The motion was too fast at this many frequencies."""


@dataclass(frozen=True, eq=False)
class ScanReduction:
    """It does not change once it is made, so blocks can be reduced in any order."""

    run: Run
    stage: Stage
    correction: Correction
    delays: DelayAnalysis
    noise: Real | None
    """This is the variance of a reading, by frequency."""
    reference: ReferenceDrift | None
    passes: Passes | None
    gating: GateEffect | None
    peak: Complex
    """This is the field at the strongest position."""
    wiring: Wiring
    budget: Budget | None = None
    rolls_disagree: Finding | None = None
    centred: CentredScan | None = None
    """This is given where the antenna stands off the axes."""

    @classmethod
    def of(cls, run: Run, correction: Correction, delays: DelayAnalysis, with_budget: bool) -> Self:
        stage, gate, passes = run.stages["measurement"], correction.gate, None
        one_sweep = sweep_noise(stage, run.plan.uncertainty, run.stages.get("calibration"))
        returns = run.stages.get("reference")
        returns = returns if returns and returns.done.sum() >= 2 else None
        reference = reference_drift(returns, correction) if returns else None
        if stage.probe.reads_apart and stage.setup.is_live and not correction.gain_only:
            passes = Passes(run, PathDrift.of(run, gate))
        gating = examine(gate, delays.antenna, delays.standard) if gate and delays.antenna else None
        noise = reading_noise(stage, one_sweep, gate)
        peak = correction.position(stage, delays.strongest_rows[0])[0]
        ungated = reading_noise(stage, one_sweep, None)
        wiring = Wiring(run, correction, ungated, delays.strongest_rows[0])
        scan = cls(run, stage, correction, delays, noise, reference, passes, gating, peak, wiring)
        scan = scan._with_budget() if with_budget else scan
        return scan if correction.gain_only else scan._with_rolls_compared()

    def _with_budget(self) -> Self:
        rows = self.delays.strongest_rows
        budget = Budget.of(
            self.stage, self.correction, self.run.plan, self.noise, self.passes, rows
        )
        errors = [self.reference.error()] if self.reference else []
        if budget.echoes and self.gating:
            errors.append(FixedError.shapeless(ECHOES, 2 * self.gating[1], 4 * self.gating[0]))
        return replace(self, budget=budget.adding(errors))

    def _with_rolls_compared(self) -> Self:
        """Return it with any disagreement of the rolls on boresight as a finding and an error."""

        def field_at(row: int) -> tuple[Complex, Real]:
            jones, variances = self._position(row)
            expected = np.zeros((3, len(jones)))
            if variances and self.budget:
                expected = np.nan_to_num(variances.total()[:, 0])
                expected[2] = np.maximum(expected[2] - self.budget.shared_log_power(), 0)
            elif self.noise is not None:
                expected += 4 * self.noise_in_a_hand() / power(jones).sum(-1)
            expected[0] += np.inf if self._has_loose_ports else 0
            return jones, np.array([(expected[0] + expected[1]) / 4, expected[2]])

        sizes = {"knows_noise": self.noise is not None, "is_rough": not self.has_intervals}
        found = roll_disagreement(self.stage, field_at, self.peak, **sizes)
        if found is None:
            return self
        budget = self.budget and self.budget.adding([found[1]])
        return replace(self, budget=budget, rolls_disagree=found[0])

    @property
    def has_intervals(self) -> bool:
        return bool(self.budget and self.correction.calibration)

    @property
    def _has_loose_ports(self) -> bool:
        """Tell whether the ports are uncalibrated, and nobody answers for that."""
        return any(e.code not in self.run.plan.overrule for e in uncalibrated_ports(self.run))

    def _variances(self, readings: Readings, rows: slice) -> Variances | None:
        if not (self.budget and self.budget.known.any()):
            return None
        variances = self.budget.variances(readings, rows)
        return self.centred.widened(variances, rows) if self.centred else variances

    def _position(self, row: int) -> tuple[Complex, Variances | None]:
        """Return a row's field in the antenna's frame, and its variances if any are known."""
        jones, readings = self.correction.position(self.stage, row)
        return jones, self._variances(readings, slice(row, row + 1))

    @cached_property
    def boresight(self) -> tuple[Complex, Variances | None]:
        return self._position(self.stage.positions.nearest_boresight(self.stage.done))

    @cached_property
    def copolar(self) -> Copolar:
        """This is as the plan states it, or else the polarization nearest to the antenna's."""
        stated = config.aut.copolar if (config := self.run.plan.measurement) else None
        return intended_copolar(self.boresight[0], self.peak) if stated is None else stated

    @cached_property
    def _flags_by_frequency(self) -> Flags:
        flags, gate = np.zeros(len(self.stage.frequency_hz), np.uint16), self.correction.gate
        if solved := self.correction.calibration:
            flags |= flag_where(solved.condition > POOR_CONDITION, Flag.poor_conditioning)
        if self.gating and self.gating.cut:
            return flags | np.uint16(Flag.gate_cut)
        return flags | flag_where(gate.edge, Flag.gate_edge) if gate else flags

    def _is_cut(self, readings: Readings) -> Mask:
        """Return the positions that the gate cuts, although it leaves the strongest whole."""
        gate = self.correction.gate
        if not (gate and self.gating) or self.gating.cut or self.noise is None:
            return np.zeros(len(readings.values), bool)
        gated, wider = readings.gated
        return cut_positions(gate, gated, wider - gated * (1 + self.gating.of_standard), self.noise)

    @cached_property
    def _likely_noise(self) -> Real:
        """This is the noise, or else the most that is of use. A run judges its rows more finely."""
        if self.noise is not None:
            return self.noise
        peak = power(apply(self.correction.response, np.nan_to_num(self.peak))).sum(-1)
        return np.asarray(peak / LOW_SIGNAL)

    def _flagged(self, rows: slice, *, mend: bool) -> tuple[Readings, Flags, PortLevels]:
        correction, stage = self.correction, self.stage
        readings = correction.readings(stage, rows, mend=mend)
        a, b = readings.values[..., 0], readings.values[..., 1]
        power_a, power_b = power(a), power(b)
        powers = np.stack([e.sum(-1, where=~readings.wild) for e in (power_a, power_b)], axis=1)
        cut, too_fast = self._is_cut(readings), np.zeros(len(a), int)
        flags = self._flags_by_frequency | flag_where(readings.wild, Flag.wild_sample)
        flags |= flag_where(cut[:, None], Flag.gate_cut)
        flags |= flag_where(self.wiring.flagged_alike[rows, None], Flag.ports_alike)
        if self.noise is not None:
            flags |= flag_where(power_a + power_b < LOW_SIGNAL * self.noise, Flag.low_signal)
        if readings.motion:
            missed = is_undersampled(readings.motion, power_a + power_b, self._likely_noise)
            flags |= flag_where(missed, Flag.undersampled)
            too_fast = missed.sum(1) * stage.done[rows]
        return readings, flags, PortLevels(powers, cut, too_fast)

    @cached_property
    def _to_hands(self) -> Complex:
        return np.stack(circular(self.correction.inverse.swapaxes(-1, -2)), axis=1)

    def _hands(self, readings: Readings, rows: slice) -> tuple[Complex, Complex]:
        """Return the two hands in the antenna's frame. Turning a field only shifts their phases."""
        a, b = readings.values[..., 0], readings.values[..., 1]
        twist = np.radians(twist_deg(self.stage.read_back_deg[rows], self.correction.stack))
        turn, m = np.exp(-1j * twist)[:, None], self._to_hands
        right = (m[:, 0, 0] * a + m[:, 0, 1] * b) * turn
        return right, (m[:, 1, 0] * a + m[:, 1, 1] * b) * turn.conj()

    def hands(self, rows: slice) -> tuple[Components, PortLevels]:
        """Return a block for a transform. Wild samples would spread, so they are mended."""
        readings, flags, levels = self._flagged(rows, mend=True)
        return Components(self._hands(readings, rows), flags), levels

    def noise_in_a_hand(self) -> Real:
        """Return the variance of one hand by frequency, which is zero where it is not known."""
        noise = 0.0 if self.noise is None else self.noise
        return np.asarray(np.nan_to_num(noise * power(self.correction.inverse).sum((-1, -2)) / 2))

    def columns(self, rows: slice) -> tuple[Columns, PortLevels]:
        correction, (readings, flags, levels) = self.correction, self._flagged(rows, mend=False)
        if self.centred:
            readings, flags = self.centred.corrected(readings, flags, rows)
        hands: tuple[Complex, ...]
        if correction.gain_only:
            hands = (np.sqrt(power(correction.field(readings.values)).sum(-1)) + 0j,)
        else:
            hands = self._hands(readings, rows)
        components = Components(hands, flags, self.copolar, self._variances(readings, rows))
        columns = columns_of(components, correction.scale.level)
        if not self.stage.setup.is_live:  # A computed null is a result, with no polarization.
            columns["flags"][components.total_db == -np.inf] &= ~np.uint16(Flag.no_result)
        columns["flags"][~self.stage.done[rows]] = Flag.not_measured
        if (damaged := self.run.damaged.get("measurement")) is not None:
            columns["flags"][damaged[rows]] = Flag.damaged
        return columns, levels

    def findings(self, levels: PortLevels) -> Iterator[Finding]:
        """Yield what the whole scan shows, from the levels of all its positions."""
        wanted = self.run.plan.measurement and self.run.plan.measurement.far_field
        for each in self._findings(levels):
            if wanted and self.stage.done.all():  # Every reading goes into every result.
                mixes = wanted.distance and POLARIZATION in each.spoils
                yield replace(each, positions=(), spoils=EVERYTHING if mixes else each.spoils)
            else:
                yield each

    def _faults(self, levels: PortLevels) -> list[Finding]:
        """Return the findings of the first fault that shows, since it brings on the later ones."""
        stage, correction = self.stage, self.correction
        if no_signal := [*only_noise(stage, correction, self.noise, levels.power)]:
            return no_signal
        wiring = [*self.wiring.findings()]
        if any(each.is_check for each in wiring):
            return wiring
        mirrored = [] if self._has_loose_ports else [*mirrored_rolls(stage, correction)]
        return [*wiring, *(mirrored or filter(None, [self.rolls_disagree])), *self._drifts()]

    def _drifts(self) -> Iterator[Finding]:
        if self.reference:
            returns = self.run.stages["reference"]
            level = power(self.correction.position(returns, int(returns.done.argmax()))[0]).sum(-1)
            # With the noise unknown, only a reference in the beam can be trusted.
            unknown = power(self.peak).sum(-1) / LOW_SIGNAL / 10 * (self.noise is None)
            yield from self.reference.findings((self.noise_in_a_hand() + unknown) / level)

    def _findings(self, levels: PortLevels) -> Iterator[Finding]:
        stage, correction = self.stage, self.correction
        assert self.run.plan.measurement
        yield from (*uncalibrated_ports(self.run), *self._faults(levels))
        if self.gating and self.gating.cut and correction.gate:
            message = self.gating.cut.text(correction.gate, "the antenna's signal")
            yield failure("gate", "gate", message, *EVERYTHING).where_flagged(Flag.gate_cut)
        if levels.cut.any():
            message = (
                f"at {levels.cut.sum():,} of {len(stage):,} positions the gate cuts the "
                "antenna's ringing. A wider gate would keep them whole"
            )
            found = warning("gate-cuts-ringing", message, *EVERYTHING).at_positions(levels.cut)
            yield found.where_flagged(Flag.gate_cut)
        yield from self.delays.stronger_echo()
        yield from past_max_age(self.run)
        yield from weak_standard(self.run.plan.measurement, correction, levels.power)
        if self.noise is None:
            message = (
                "the noise is unknown, so low signal cannot be flagged: the sweep is too narrow, "
                "coarse or uneven to show it. State uncertainty.noise"
            )
            yield note("noise-unknown", message)
        yield from self.passes.findings(has_intervals=self.has_intervals) if self.passes else ()
