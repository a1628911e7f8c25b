"""The results that a requirement is on, and their margins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rangectl.limits.margins import Margins, decide, room_within, rooms_of_interval
from rangectl.limits.requirements import Requirement
from rangectl.limits.spans import ends_of, reader_of, shared_half_width_db
from rangectl.model.arrays import Indices, blocks
from rangectl.model.field import Field, GainScale, highest
from rangectl.model.findings import Finding
from rangectl.model.flags import DOUBTFUL, NO_PASS, NO_VALUE, Flag, Flags, has_flag
from rangectl.model.quantities import LEVEL
from rangectl.model.units import frequency_text
from rangectl.model.verdict import Decision
from rangectl.model.words import amount_text, counted
from rangectl.plan.measurement import Aut
from rangectl.polarization.ellipse import (
    LEFT,
    NO_SENSE,
    RIGHT,
    SENSE_CODES,
    SENSE_NAMES,
    Real,
    wrap_tilt,
)

CIRCULAR = ("right", "left")
_UNRESOLVED = {"sense": Flag.sense_unresolved, "tilt": Flag.tilt_unresolved}
"""Under these flags the value says nothing."""
_RESOLVED_DB = {"sense": (0.0, 35.0), "tilt": (0.3, np.inf)}
"""With no interval, each is told only at these axial ratios: 1° of ellipticity from its edge."""


class JudgedBlock(NamedTuple):
    positions: Indices
    values: Real
    """These values and the next two arrays are (position, frequency), over the scope's band."""
    room: Real
    """These margins are NaN where a result cannot be judged."""
    flags: Flags
    ends: tuple[Real, Real] | None
    """They are as `Margins` has them, or None if they were not asked for."""


@dataclass(frozen=True, eq=False)
class Rule:
    """A rule is a requirement on a result column, as it applies to one field."""

    requirement: Requirement
    field: Field
    column: str
    hand: str = ""
    """For a limit in dBic, this is the hand whose gain it is on."""
    peak_db: Real | None = None
    """For a level that is taken against the peak, this is that peak by frequency."""

    @property
    def wording(self) -> str:
        wanted = self.requirement
        if wanted.key == "sense":
            return str(wanted.limit.sense)
        if wanted.key == "tilt" and not wanted.line:
            return f"{wanted.low.stated:g}° to {wanted.high.stated:g}°"
        if self.peak_db is not None:
            return f"{wanted.wording}, relative to the co-polar peak"
        return f"{wanted.wording}, {self.hand}-hand" if self.hand else wanted.wording

    def blocks(self, *, with_ends: bool = False) -> Iterator[JudgedBlock]:
        """Yield the results in the scope. There are none if the field lacks the column."""
        field, wanted, scope = self.field, self.requirement, self.requirement.scope
        band, unresolved = scope.frequencies, _UNRESOLVED.get(wanted.key, 0)
        if self.column not in field.columns or scope.is_empty:
            return
        peak_db = 0.0 if self.peak_db is None else self.peak_db[band]
        shared_db = 0.0 if self.peak_db is None else shared_half_width_db(field)[band]
        for rows in blocks(len(field), band.stop - band.start):
            if not (chosen := np.flatnonzero(scope.positions[rows])).size:
                continue
            read, positions = reader_of(field, rows, chosen, band), rows.start + chosen
            values, flags = read(self.column) - peak_db, field.read("flags", rows, band)[chosen]
            low, high = wanted.low.at(positions, band), wanted.high.at(positions, band)
            if wanted.key == "tilt":
                values = (middle := (low + high) / 2) + wrap_tilt(values - middle)
            room, ends = room_within(low, high, values, values), None
            if wanted.key == "sense":
                room = np.where(values == SENSE_CODES[str(wanted.limit.sense)], 1.0, -1.0)
                room[values == NO_SENSE] = np.nan
                # Where the axial ratio's interval reaches linear, the sense is unresolved.
                known = np.where(np.isnan(read("axial_ratio_high_db")), np.nan, room)
                ends = known, known
            elif with_ends:
                moved = values - read(self.column) if wanted.key == "tilt" else -peak_db
                least, most = np.add(ends_of(self.column, field, read, shared_db), moved)
                most = np.minimum(most, 0) if wanted.key == "copolar_level" else most
                ends = rooms_of_interval(low, high, least, most)
                # Noise only raises a level, so a weak one still proves a `max`.
                only_max = (wanted.quantity.unit == LEVEL or wanted.key == "gain") & (
                    low == -np.inf
                )
                is_weak = has_flag(flags, Flag.low_signal) & ~np.asarray(only_max)
                is_weak |= has_flag(flags, Flag.poor_conditioning)
                room[is_weak & np.isnan(least) & (room >= 0)] = np.nan
            unusable = has_flag(flags, NO_VALUE | NO_PASS | unresolved) | np.isnan(values)
            if (ratios_db := _RESOLVED_DB.get(wanted.key)) is not None:
                is_out = read("axial_ratio_db").clip(*ratios_db) != read("axial_ratio_db")
                unusable |= is_out & np.isnan(read("axial_ratio_high_db"))
            # A wild sample is only suspected. It counts beside sound ones, but never passes alone.
            unusable |= has_flag(flags, Flag.wild_sample).all(1, keepdims=True) & (room >= 0)
            room[unusable] = np.nan
            yield JudgedBlock(positions, values, room, flags, ends)

    def _describe(self, block: JudgedBlock, index: tuple[int, ...]) -> str:
        wanted, field, value = self.requirement, self.field, block.values[index]
        position, at = block.positions[index[0]], wanted.scope.frequencies.start + index[1]
        shown = amount_text(value, wanted.unit) if wanted.unit else SENSE_NAMES[int(value)]
        where = frequency_text(field.frequency_hz[at])
        if field.positions.values[position].any():
            where += f", {field.positions.text(position)}"
        return f"{shown} at {where}{wanted.against(position, at)}"

    def check(
        self, code: str, lacking: Sequence[str] = (), decision: Decision = Decision.SIMPLE
    ) -> Finding:
        wanted, remarks, doubtful = self.requirement, [self.requirement.scope.remark], 0
        band = np.arange(len(self.field.frequencies))[wanted.scope.frequencies]

        def parts() -> Iterator[Margins]:
            nonlocal doubtful
            if self.peak_db is not None and not self.field.measured.all():
                remarks.append("the scan is unfinished, so its peak is not known")
                return
            for block in self.blocks(with_ends=decision is not Decision.SIMPLE):
                doubtful += int(has_flag(block.flags, DOUBTFUL).sum())
                describe = partial(self._describe, block)
                yield Margins(block.room, describe, band, block.positions[:, None], ends=block.ends)
            remarks.insert(0, f"{counted(doubtful, 'result')} flagged" if doubtful else "")

        unit, hz = wanted.unit or None, self.field.frequency_hz
        return decide(
            code,
            wanted.name,
            self.wording,
            unit,
            hz,
            parts(),
            remarks=remarks,
            lacking=lacking,
            decision=decision,
        )


def _intended_hand(wanted: Requirement, field: Field, aut: Aut | None) -> str:
    """Return the hand that the plan states, or else the stronger on boresight."""
    expected = aut.expect.sense if aut and aut.expect else None
    for each in (aut and aut.copolar, wanted.limit.sense, expected, field.copolar):
        if each in CIRCULAR:
            return str(each)
    senses = field.read("sense", field.boresight())
    return "right" if (senses == RIGHT).sum() >= (senses == LEFT).sum() else "left"


def rule_for(wanted: Requirement, field: Field, aut: Aut | None = None) -> Rule:
    """Choose a requirement's column. Where only gain is measured, that counts as co-polar."""
    copolar = "copolar_db" if field.has_polarization else field.scale.column
    column = copolar if wanted.quantity.key == "copolar_db" else wanted.quantity.key
    if wanted.is_against_peak:
        return Rule(wanted, field, column, peak_db=highest(field, copolar))
    if wanted.in_dbic and field.has_polarization and field.scale is GainScale.ISOTROPIC:
        hand = _intended_hand(wanted, field, aut)
        return Rule(wanted, field, f"{hand}_db", hand)
    return Rule(wanted, field, column)
