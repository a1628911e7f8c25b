"""Signs that a port has died, or that the two ports are one.

A fault lasts to the end of the scan, so only the last stretch in which it is suspected counts. An
antenna can look the same. Another roll on boresight tells them apart: a sound range follows it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rangectl.conditioning.likeness import noise_ceiling
from rangectl.conditioning.readings import port_readings
from rangectl.model.arrays import Indices, Mask, blocks
from rangectl.model.assumptions import Assumption
from rangectl.model.axes import ROLL
from rangectl.model.components import BORESIGHT_NULL
from rangectl.model.findings import EVERYTHING, POLARIZATION, Finding, failure, warning
from rangectl.model.flags import LOW_SIGNAL, Flag
from rangectl.model.probe import PORT_B_DEG, ProbeKind
from rangectl.polarization.ellipse import Complex, Real, from_angles, pair, power, unit
from rangectl.polarization.fast_method import apply, read_with_skew
from rangectl.reduction.boresight import boresight_rows
from rangectl.reduction.correction import Correction
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage

_A, _B, _APART = range(3)
"""A fault makes one of these vanish: port A's reading, port B's, or their difference."""
_SUSPECT = np.array([0.05, 0.05, 2e-3])
"""Under these shares of the power, a fault is looked for. A dead port still reads what leaks."""
_PLAIN, _IN_THE_BEAM = np.minimum(_SUSPECT, 10**-2.5), 0.1
"""Only these shares prove one, if boresight has less than this share of the peak."""
_DOUBTED = np.array([1e-4, 1e-4, 5e-4])
"""Under these the results are withheld, unless the port is shown to work: 40 dB, and 3%."""
_CLEARLY, _MISSING = 30.0, 0.2
"""To prove a fault, a reading that is due this far above noise lacks this share of the field."""
_ABRUPT, _FEWEST_AFTER = 100.0, 3
"""A fault that begins in mid-scan makes this step, and lasts for so many positions."""
_COMPUTED_NULL = 1e-20
"""Under this share of the peak, both ports hold only the rounding of a calculation."""
_NEAR = 0.03
_TURNED = 0.95
"""Rolls whose doubled angles have a mean vector shorter than this span some 20° or more."""


def _readings(stage: Stage, rows: slice) -> Complex:
    values = np.nan_to_num(port_readings(stage, rows, mend=True).values)
    return values if stage.has_both_ports else pair(values[..., 0], 0)


def _row(stage: Stage, row: int) -> Complex:
    return np.asarray(_readings(stage, slice(row, row + 1))[0])


def _levels(readings: Complex) -> Real:
    """Return the power over the band of each sign, from readings (..., frequency, port)."""
    a, b = readings[..., 0], readings[..., 1]
    return np.stack([power(each).sum(-1) for each in (a, b, a - b)], axis=-1)


def _total(levels: Real) -> Real:
    return np.asarray(levels[..., :_APART].sum(-1))


def _vanishes(levels: Real, shares: Real, noise: Real | None) -> Mask:
    floor = 0.0 if noise is None else noise_ceiling(noise) * np.array([1, 1, 2])
    return np.asarray(levels <= np.maximum(shares * _total(levels)[..., None], floor))


def _mismatch(one: Complex, other: Complex) -> float:
    """Return the share of the power by which two readings differ in more than a factor."""
    crossed = power(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]).sum()
    return float(crossed / (power(one).sum(-1) * power(other).sum(-1)).sum())


def suspected(scan: Stage, noise: Real | None, *, strongly: bool = False) -> Mask:
    """Return the signs of a fault at the scan's last position. `noise` is that of a reading."""
    levels = _levels(_row(scan, int(np.flatnonzero(scan.done)[-1])))
    # One port that stands for both cannot be dead in only one of them.
    is_one_port = scan.probe.kind in (ProbeKind.TURNED, ProbeKind.FIXED)
    shares = (_DOUBTED if strongly else _SUSPECT) * [not is_one_port, not is_one_port, 1]
    found = _vanishes(levels, shares, noise)
    return np.asarray(found & [True, scan.has_both_ports, scan.has_both_ports])


def is_weak(scan: Stage, calibration: Stage) -> bool:
    """Tell whether port A reads so far below the standard that it may read only what leaks."""
    ahead = _levels(_row(scan, scan.positions.nearest_boresight(scan.done)))
    standard = _levels(_readings(calibration, calibration.whole_series()[-1]))
    return bool(ahead[_A] < _SUSPECT[_A] * standard[:, _A].max())


class _Look(NamedTuple):
    """These are a later reading, what it should be, and the earlier one that says so."""

    seen: Complex
    expected: Complex
    earlier: Complex


@dataclass(frozen=True, eq=False)
class Wiring:
    run: Run
    correction: Correction
    noise: Real | None
    """This is the variance of a reading that is not gated, by frequency."""
    strongest_row: int

    @property
    def _scan(self) -> Stage:
        return self.run.stages["measurement"]

    @cached_property
    def _levels(self) -> Real:
        scan = self._scan
        every = blocks(len(scan), len(scan.frequency_hz))
        return np.concatenate([_levels(_readings(scan, rows)) for rows in every])

    @cached_property
    def _peak(self) -> float:
        return float(power(_row(self._scan, self.strongest_row)).sum())

    @cached_property
    def _after_the_scan(self) -> list[tuple[Stage, int]]:
        end_s = self._scan.last_time_s() or 0
        later = ((each, each.done & (each.time_s >= end_s)) for each in self.run.spares.values())
        return [(each, int(row)) for each, rows in later for row in np.flatnonzero(rows)]

    @cached_property
    def _on_boresight(self) -> list[tuple[Stage, int]]:
        stages = (self._scan, *self.run.spares.values())
        return [(stage, row) for stage in stages for row in boresight_rows(stage)]

    def _look(self, stage: Stage, row: int) -> _Look | None:
        """Compare a reading with the first on boresight, or else with the first at its place."""
        place = stage.positions.values[row]
        same = np.flatnonzero(self._scan.done & (self._scan.positions.values == place).all(1))
        earlier = [(self._scan, int(each)) for each in same]
        earlier = self._on_boresight if (stage, row) in self._on_boresight else earlier
        if not earlier or earlier[0] == (stage, row):
            return None
        if power(first := _row(*earlier[0])).sum() < BORESIGHT_NULL * self._peak:
            return None
        turn_deg = earlier[0][0].positions.values[earlier[0][1], ROLL] - place[ROLL]
        if turn_deg and self.correction.gain_only:
            return None
        skew_deg = np.array([[turn_deg, turn_deg + PORT_B_DEG - stage.probe.turn_deg]])
        jones = self.correction.field(first[None])
        expected = read_with_skew(self.correction.response, jones, skew_deg)[0]
        return _Look(_row(stage, row), np.nan_to_num(expected), first)

    def _looks(self, rows: Indices) -> list[_Look]:
        own = [(self._scan, each) for each in boresight_rows(self._scan) if each >= rows[0]]
        return list(filter(None, (self._look(*each) for each in [*own, *self._after_the_scan])))

    def _tail(self, sign: int, shares: Real) -> Indices:
        """Return the scan's last positions, as far back as this sign shows."""
        rows = np.flatnonzero(self._scan.done)
        shows = _vanishes(levels := self._levels[rows], shares, self.noise)[:, sign]
        shows |= _total(levels) < _COMPUTED_NULL * self._peak
        return rows[np.flatnonzero(np.r_[True, ~shows])[-1] :]

    def _is_proved(self, sign: int, look: _Look) -> bool:
        seen, expected = _levels(look.seen), _levels(look.expected)
        floor = 0.0 if self.noise is None else self.noise.sum()
        least = max(_CLEARLY * floor, (seen[sign] ** 0.5 + _MISSING * _total(expected) ** 0.5) ** 2)
        # Far below the peak, an echo may keep one polarization at every roll.
        shares = _SUSPECT if power(look.earlier).sum() > _IN_THE_BEAM * self._peak else _PLAIN
        return bool(_vanishes(seen, shares, self.noise)[sign] and expected[sign] > least)

    def _follows_the_roll(self, look: _Look) -> bool:
        """Tell whether the ports changed as they should. For circular ones, only the phase does."""
        noise = 0.0 if self.noise is None else noise_ceiling(self.noise) / power(look.seen).sum()
        allowed = _CLEARLY * max(_mismatch(look.seen, look.expected), noise, 1e-12)
        return _mismatch(look.seen, look.earlier) > allowed

    def _reads(self, tilt_deg: float) -> Real:
        """Return the share of each sign that a linear antenna at this tilt would give."""
        jones = from_angles(0.0, np.full(len(self._scan.frequency_hz), tilt_deg))
        levels = _levels(np.nan_to_num(apply(self.correction.response, jones)))
        return np.asarray(levels / _total(levels))

    def _is_like_a_monopole(self, sign: int, share: float) -> bool:
        """Tell whether no roll can reach the port, which reads just its own cross term."""
        rolls = np.radians(self._scan.positions.values[self._scan.done, ROLL])
        ahead = [power(_row(*each)).sum() for each in self._on_boresight]
        is_null = max(ahead, default=np.inf) < BORESIGHT_NULL * self._peak
        is_own = self._reads(90.0 * (sign == _A))[sign] < 2 * max(share, 1e-12)
        return bool(is_null and is_own and abs(np.exp(2j * rolls).mean()) < _TURNED)

    def _begins_abruptly(self, sign: int, rows: Indices, share: float) -> bool:
        """Tell whether a sign sets in at once, and not just with a cut in a plane of symmetry."""
        before = self._levels[rows[0] - 1]
        moves = np.diff(self._scan.positions.values[rows[0] - 1 : rows[-1] + 1], axis=0) != 0
        if len(rows) < _FEWEST_AFTER or not before[sign] > _ABRUPT * share * _total(before):
            return False
        return not (moves[1:].any(0).sum() == 1 and (moves[0] != moves[1]).any())

    def _doubted(self, sign: int) -> Indices:
        """Return the positions that a fault would explain as well as the antenna does."""
        levels = self._levels[rows := self._tail(sign, _DOUBTED)].sum(0)
        floor = 0.0 if self.noise is None else self.noise.sum() * len(rows)
        if not _total(levels) > LOW_SIGNAL * floor:
            return rows[:0]
        share = float(levels[sign] / _total(levels))
        if len(rows) < self._scan.done.sum():
            return rows if self._begins_abruptly(sign, rows, share) else rows[:0]
        return rows[:0] if sign != _APART and self._is_like_a_monopole(sign, share) else rows

    def _judged(self, sign: int) -> tuple[Indices, bool]:
        """Return the positions that a sign puts in doubt, and whether the fault is proved."""
        later = (_levels(_row(*each)) for each in self._after_the_scan)
        works = any(not _vanishes(each, _SUSPECT, self.noise)[sign] for each in later)
        if works or not len(rows := self._tail(sign, _SUSPECT)):
            return np.zeros(0, int), False
        looks = self._looks(rows)
        if any(self._is_proved(sign, each) for each in looks):
            return rows, True
        may_be_dead = self._scan.probe.has_two_ports or self._has_two_channels
        if any(map(self._follows_the_roll, looks)) or not (sign == _APART or may_be_dead):
            return rows[:0], False
        rows = self._doubted(sign)
        # Channels that differ in gain or delay read no plain antenna alike.
        differ = sign == _APART and min(self._reads(each)[sign] for each in (45, -45)) > _NEAR
        return rows, differ and self._has_two_channels and len(rows) == self._scan.done.sum()

    @property
    def _has_two_channels(self) -> bool:
        """Tell whether each port has a channel of its own, which a standard has measured."""
        one = {Assumption.IDEAL_PROBE, Assumption.PORT_B_IS_A_TURNED, Assumption.ANTENNA_ROLLED}
        is_two = self._scan.probe.kind is not ProbeKind.TURNED and self._scan.has_both_ports
        return is_two and one.isdisjoint(self.correction.assumed)

    def _passes_alike(self) -> Iterator[int]:
        """Yield the rows of each pass for which a person may not have changed the port."""
        scan, compared = self._scan, boresight_rows(self._scan)
        if not (scan.probe.by_hand and scan.has_both_ports):
            return
        if len(set(scan.positions.values[compared, ROLL])) < 2:
            is_confirmed = any(map(self._follows_the_roll, self._looks(np.array([len(scan)]))))
            compared = compared if is_confirmed else []
        for own in scan.series_rows():
            levels = self._levels[own][scan.done[own]]
            floor = 0.0 if self.noise is None else self.noise.sum() * len(levels)
            is_alike = _vanishes(levels, _DOUBTED, self.noise)[:, _APART].all()
            is_checked = any(own.start <= each < own.stop for each in compared)
            if is_alike and _total(levels).sum() > LOW_SIGNAL * floor and not is_checked:
                yield from range(own.start, own.stop)

    def _reads_only_port_b(self) -> bool:
        """Tell whether, in a scan of gain alone, port A is one small part of B at two rolls."""
        spare = self.run.spares.get("turned")
        if self._scan.has_both_ports or not (spare and spare.done.all()):
            return False
        both = _readings(spare, slice(0, 2))
        floor = 0.0 if self.noise is None else self.noise.sum()
        levels = _levels(both)
        # Circular ports keep their levels as the antenna rolls, but not their phases.
        change = power(both[0, :, 0] * both[1, :, 1] - both[0, :, 1] * both[1, :, 0]).sum()
        allowed = _NEAR * levels[0, _A] * levels[1, _B]
        allowed += 0.0 if self.noise is None else noise_ceiling(self.noise) * levels[:, _B].sum()
        is_small = (levels[:, _A] + _CLEARLY * floor < _SUSPECT[_A] * _total(levels)).all()
        # In the antenna's null, an echo may keep one polarization at every roll.
        return bool(is_small and change <= allowed and levels[:, _B].max() > self._peak)

    @cached_property
    def _faults(self) -> dict[int, tuple[Mask, bool]]:
        signs = np.flatnonzero(suspected(self._scan, self.noise)).tolist()
        found = {sign: self._judged(sign) for sign in signs}
        if any(found[each][1] for each in signs if each != _APART):
            found.pop(_APART, None)  # Two ports with no signal are alike too.
        elif forgotten := list(self._passes_alike()):
            rows, is_proved = found.get(_APART, (np.zeros(0, int), False))
            found[_APART] = np.union1d(rows, forgotten), is_proved
        every = np.arange(len(self._scan))
        return {k: (np.isin(every, rows), sure) for k, (rows, sure) in found.items() if len(rows)}

    @cached_property
    def flagged_alike(self) -> Mask:
        """Return the positions that have no value, since their two readings are of one port."""
        where, is_proved = self._faults.get(_APART, (np.zeros(len(self._scan), bool), False))
        return where & is_proved

    def _is_as_planned(self, where: Mask) -> bool:
        """Tell whether the plan states the polarization that was read, so that its level holds."""
        assert self.run.plan.measurement
        if (stated := self.run.plan.measurement.aut.copolar) is None:
            return False
        row = int((_total(self._levels) * where).argmax())
        jones = unit(self.correction.position(self._scan, row)[0])
        hand = {"right": np.pi / 4, "left": -np.pi / 4}.get(str(stated), 0.0)
        intended = from_angles(hand, 0.0 if isinstance(stated, str) else stated)
        return bool(np.nanmean(power(jones @ intended.conj())) > 1 - _NEAR)

    def _finding(self, sign: int, where: Mask, is_proved: bool) -> Finding:
        scan, is_whole = self._scan, where[self._scan.done].all()
        place = "every position" if is_whole else f"{where.sum():,} of {len(scan):,} positions"
        spoils = EVERYTHING if is_proved or not self._is_as_planned(where) else (POLARIZATION,)
        settle = "A sweep on boresight with 45° more roll tells them apart"
        if sign != _APART:
            words = f"port {'AB'[sign]} has next to no signal at {place}"
            if is_proved:
                words += ", and none where it should. Check its cable, and that the antenna rolls"
                return failure("dead-port", "ports", words, *spoils)
            words += f": it is dead, or the antenna is in its null. {settle}"
            return warning("dead-port", words, *spoils)
        words = f"A and B read the same at {place}"
        if not is_proved:
            words += f": the port did not change, or the antenna is linear at 45°. {settle}"
            return warning("ports-alike", words, *spoils)
        advice = "Check that the probe, or the antenna in its place, really turns"
        if scan.probe.has_two_ports:
            advice = "Check the switch and its channel"
        elif self._has_two_channels:
            advice = "Check that the files are of two ports, and hold no reflection such as S11"
        found = failure("ports-alike", "ports", f"{words}. {advice}", *spoils)
        return found.where_flagged(Flag.ports_alike)

    def findings(self) -> Iterator[Finding]:
        """Yield a failure for each fault that is proved, and a warning for each that may be."""
        if self._reads_only_port_b():
            yield self._finding(_A, self._scan.done, is_proved=True)
            return
        ports = [self._faults.get(each) for each in range(len(set(self._scan.ports)))]
        if len(dead := [each[0] for each in ports if each and each[1]]) == len(ports):
            where = np.asarray(np.any(dead, axis=0))
            words = (
                f"the signal is gone at the last {where.sum():,} of {len(where):,} positions, and "
                "also where it was strong before. Check the cables and any amplifier"
            )
            yield failure("signal-lost", "signal", words, *EVERYTHING).at_positions(where)
            return
        for sign, (where, is_proved) in self._faults.items():
            found = self._finding(sign, where, is_proved)
            yield found if found.flag or where[self._scan.done].all() else found.at_positions(where)
