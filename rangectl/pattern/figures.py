"""Figures of a far field, from all of its data."""

from dataclasses import dataclass

import numpy as np

from rangectl.pattern import widths
from rangectl.pattern.columns import Columns, Copolar
from rangectl.pattern.cuts import Cut
from rangectl.pattern.far_field import READ_VALUES, FarField, Indices, blocks
from rangectl.pattern.flags import NO_VALUE, Flag, Flags, has_flag
from rangectl.pattern.gaps import with_breaks
from rangectl.pattern.widths import Span
from rangectl.polarization.ellipse import SENSE_CODES, Real

_OWN_HAND = ("axial_ratio_db", "sense", "flags")


@dataclass(frozen=True)
class Beamwidths:
    """Of one cut, by frequency. An entry is None where there is no beam to measure."""

    half_power: list[Span | None]
    circular: list[Span | None] | None
    """Of the axial ratio. None for an antenna that is not meant to be circular."""


def _valid(values: Real, flags: Flags) -> Real:
    return np.where(has_flag(flags, NO_VALUE | Flag.wild_sample), np.nan, values.astype(float))


def _own_hand_db(columns: Columns, copolar: Copolar) -> Real:
    """The axial ratio, counted as infinite where the sense is not the intended one."""
    wrong = columns["sense"] == -SENSE_CODES[str(copolar)]
    return _valid(np.where(wrong, np.inf, columns["axial_ratio_db"]), columns["flags"])


def is_circular(far_field: FarField) -> bool:
    """Whether it is meant to be, and has an axial ratio to show it."""
    return isinstance(far_field.copolar, str) and far_field.has_polarization


def peaks(far_field: FarField) -> tuple[Real, Indices]:
    """At each frequency the highest total gain, NaN if there is none; and its position."""
    count = len(far_field.frequency_hz)
    best, where = np.full(count, -np.inf), np.zeros(count, int)
    for rows in blocks(len(far_field), count, READ_VALUES):
        if far_field.measured[rows].any():
            gain = _valid(
                far_field.read(far_field.scale.column, rows), far_field.read("flags", rows)
            )
            gain[np.isnan(gain)] = -np.inf
            higher = gain.max(0) > best
            best[higher], where[higher] = gain.max(0)[higher], rows.start + gain.argmax(0)[higher]
    return np.where(np.isfinite(best), best, np.nan), where


def beamwidths(far_field: FarField, cuts: list[Cut], frequencies: Indices) -> list[Beamwidths]:
    """Each from every position of its cut. The far field is read once for all of them."""
    if not cuts:
        return []
    rows = np.concatenate([each.rows for each in cuts])
    columns = far_field.gather(("copolar_db", *_OWN_HAND), rows, frequencies)
    ends = np.cumsum([len(each.rows) for each in cuts])[:-1]
    levels_db = np.split(_valid(columns["copolar_db"], columns["flags"]), ends)
    ratios_db = None
    if is_circular(far_field):
        ratios_db = np.split(_own_hand_db(columns, far_field.copolar), ends)
    return [
        _beamwidths(cut, levels_db[at].T, ratios_db[at].T if ratios_db else None)
        for at, cut in enumerate(cuts)
    ]


def _beamwidths(cut: Cut, levels_db: Real, ratios_db: Real | None) -> Beamwidths:
    """The arrays are (frequency, angle)."""
    gaps, closed = cut.gaps, cut.closed
    angle_deg, levels_db = with_breaks(cut.angle_deg, gaps), with_breaks(levels_db, gaps)
    half_power = [widths.beamwidth(angle_deg, each, closed=closed) for each in levels_db]
    if ratios_db is None:
        return Beamwidths(half_power, None)
    circular = [
        widths.axial_ratio_beamwidth(angle_deg, level, ratio, closed=closed)
        for level, ratio in zip(levels_db, with_breaks(ratios_db, gaps), strict=True)
    ]
    return Beamwidths(half_power, circular)


def has_wrong_hand(far_field: FarField, position: int) -> bool:
    """Whether it is circular at some frequency there, but in the sense that was not intended."""
    ratio_db, sense = (far_field.read(name, position) for name in ("axial_ratio_db", "sense"))
    wrong = sense == -SENSE_CODES[str(far_field.copolar)]
    return bool((wrong & (ratio_db <= widths.CIRCULAR_DB)).any())


def own_hand_axial_ratio_db(far_field: FarField, position: int) -> Real:
    """(frequency,) for a circular antenna: infinite in the wrong sense, NaN with no result."""
    every = np.arange(len(far_field.frequency_hz))
    columns = far_field.gather(_OWN_HAND, np.array([position]), every)
    return np.asarray(_own_hand_db(columns, far_field.copolar)[0])
