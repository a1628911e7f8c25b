"""The results that a requirement is on, and their margins."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rangectl.analysis.figures.levels import peaks
from rangectl.limits.requirements import Requirement
from rangectl.model.arrays import Indices, blocks
from rangectl.model.field import Field
from rangectl.model.flags import NO_PASS, NO_VALUE, Flag, Flags, has_flag
from rangectl.plan.measurement import Aut
from rangectl.polarization.ellipse import LEFT, RIGHT, SENSE_CODES, Real, wrap_tilt

HANDS = ("right", "left")
_COLUMNS = {
    "axial_ratio": "axial_ratio_db",
    "gain": "gain_dbi",
    "xpd": "xpd_db",
    "sense": "sense",
    "tilt": "tilt_deg",
    "crosspolar_level": "crosspolar_db",
}
_UNRESOLVED = {"sense": Flag.sense_unresolved, "tilt": Flag.tilt_unresolved}
"""Flags under which the value says nothing."""


class JudgedBlock(NamedTuple):
    positions: Indices
    values: Real
    """(position, frequency), as are the next two. Only the frequencies of the scope."""
    margins: Real
    """NaN where a result cannot be judged."""
    flags: Flags


@dataclass(frozen=True, eq=False)
class Rule:
    requirement: Requirement
    far_field: Field
    column: str
    hand: str = ""
    """Whose gain it is, for a limit in dBic."""
    peak_db: Real | None = None
    """By frequency, for a level that is taken against the peak."""

    @property
    def wording(self) -> str:
        wanted = self.requirement
        if wanted.key == "sense":
            return str(wanted.limit.sense)
        if wanted.key == "tilt" and not wanted.line:
            return f"{wanted.low.stated:g}° to {wanted.high.stated:g}°"
        text = wanted.wording(lambda value: f"{value:g} {wanted.unit}")
        if self.peak_db is not None:
            return f"{text}, relative to the co-polar peak"
        return f"{text}, {self.hand}-hand" if self.hand else text

    def _margins(self, values: Real, positions: Indices) -> Real:
        wanted = self.requirement
        if wanted.key == "sense":
            return np.where(values == SENSE_CODES[str(wanted.limit.sense)], 1.0, -1.0)
        low, high = (e.at(positions, wanted.scope.frequencies) for e in (wanted.low, wanted.high))
        if wanted.key == "tilt":
            return np.asarray((high - low) / 2 - np.abs(wrap_tilt(values - (low + high) / 2)))
        above = np.inf if wanted.low.stated is None else values - low
        return np.asarray(
            np.minimum(above, np.inf if wanted.high.stated is None else high - values)
        )

    def blocks(self) -> Iterator[JudgedBlock]:
        """Of the results in the scope. There are none if the far field lacks the column."""
        far_field, scope = self.far_field, self.requirement.scope
        band, unresolved = scope.frequencies, _UNRESOLVED.get(self.requirement.key, 0)
        if self.column not in far_field.columns or scope.is_empty:
            return
        for rows in blocks(len(far_field), band.stop - band.start):
            if not (chosen := np.flatnonzero(scope.positions[rows])).size:
                continue
            values, flags = (far_field.read(n, rows, band)[chosen] for n in (self.column, "flags"))
            values = values.astype(float) - (0.0 if self.peak_db is None else self.peak_db[band])
            margins = self._margins(values, rows.start + chosen)
            unusable = has_flag(flags, NO_VALUE | NO_PASS | unresolved) | np.isnan(values)
            # A wild sample is only suspected. It counts beside sound ones, but never passes alone.
            unusable |= has_flag(flags, Flag.wild_sample).all(1, keepdims=True) & (margins >= 0)
            margins[unusable] = np.nan
            yield JudgedBlock(rows.start + chosen, values, margins, flags)


def _intended_hand(wanted: Requirement, far_field: Field, aut: Aut | None) -> str:
    """As the plan states it, or else the stronger on boresight."""
    expected = aut.expect.sense if aut and aut.expect else None
    for each in (aut and aut.copolar, wanted.limit.sense, expected, far_field.copolar):
        if each in HANDS:
            return str(each)
    senses = far_field.read("sense", far_field.boresight())
    return "right" if (senses == RIGHT).sum() >= (senses == LEFT).sum() else "left"


def rule_for(wanted: Requirement, far_field: Field, aut: Aut | None = None) -> Rule:
    """Where only gain is measured, it is that of the probe's polarization: the co-polar."""
    copolar = "copolar_db" if far_field.has_polarization else far_field.scale.column
    column = _COLUMNS.get(wanted.key, copolar)
    if wanted.key in ("copolar_level", "crosspolar_level"):
        return Rule(wanted, far_field, column, peak_db=peaks(far_field, copolar)[0])
    if wanted.in_dbic and far_field.has_polarization and column in far_field.columns:
        hand = _intended_hand(wanted, far_field, aut)
        return Rule(wanted, far_field, f"{hand}_db", hand)
    return Rule(wanted, far_field, column)
