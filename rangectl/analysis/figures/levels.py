"""What the figures of a far field are worked out from: its usable levels, peaks and beams."""

from dataclasses import dataclass

import numpy as np

from rangectl.analysis import widths
from rangectl.analysis.widths import Span
from rangectl.model.arrays import READ_VALUES, Indices, Mask, blocks
from rangectl.model.components import Copolar
from rangectl.model.cuts import Cut
from rangectl.model.field import Field
from rangectl.model.flags import NO_INTERVAL, NO_VALUE, Flags, has_flag
from rangectl.model.gaps import with_breaks
from rangectl.model.quantities import Columns
from rangectl.polarization.ellipse import SENSE_CODES, Real

_OWN_HAND = ("axial_ratio_db", "sense", "flags")
_FORWARD_DEG = 30.0
_LEAST_COPOLAR_DB = 4.0
"""Below the total, at the peak."""


@dataclass(frozen=True)
class Beamwidths:
    """Of one cut, by frequency. An entry is None where there is no beam to measure."""

    half_power: list[Span | None]
    circular: list[Span | None] | None
    """Of the axial ratio. None for an antenna that is not meant to be circular."""
    angle_deg: Real
    level_db: Real
    """(frequency, angle): what the beam was measured on. Both have a NaN in each gap."""
    is_total: list[bool]
    """Whether that is the total gain, in place of the co-polar."""


def usable(values: Real, flags: Flags) -> Real:
    """With NaN for a result that says nothing, or is off by an unknown amount."""
    return np.where(has_flag(flags, NO_VALUE | NO_INTERVAL), np.nan, values.astype(float))


def _own_hand_db(columns: Columns, copolar: Copolar) -> Real:
    """The axial ratio, counted as infinite where the sense is not the intended one."""
    wrong = columns["sense"] == -SENSE_CODES[str(copolar)]
    return usable(np.where(wrong, np.inf, columns["axial_ratio_db"]), columns["flags"])


def is_circular(far_field: Field) -> bool:
    """Whether it is meant to be, and has an axial ratio to show it."""
    return isinstance(far_field.copolar, str) and far_field.has_polarization


def peaks(far_field: Field, column: str | None = None) -> tuple[Real, Indices]:
    """At each frequency the highest level, NaN if there is none; and its position.

    With no `column`, that of the total gain.
    """
    count, column = len(far_field.frequency_hz), column or far_field.scale.column
    best, where = np.full(count, -np.inf), np.zeros(count, int)
    for rows in blocks(len(far_field), count, READ_VALUES):
        if far_field.measured[rows].any():
            gain = usable(far_field.read(column, rows), far_field.read("flags", rows))
            gain[np.isnan(gain)] = -np.inf
            higher = gain.max(0) > best
            best[higher], where[higher] = gain.max(0)[higher], rows.start + gain.argmax(0)[higher]
    return np.where(np.isfinite(best), best, np.nan), where


def beamwidths(far_field: Field, cuts: list[Cut], frequencies: Indices) -> list[Beamwidths]:
    """Each from every position of its cut. The far field is read once for all of them."""
    if not cuts:
        return []
    rows = np.concatenate([each.rows for each in cuts])
    columns = far_field.gather(("gain_db", "copolar_db", *_OWN_HAND), rows, frequencies)
    ends = np.cumsum([len(each.rows) for each in cuts])[:-1]
    return [
        _beamwidths(far_field, cut, dict(zip(columns, parts, strict=True)))
        for cut, *parts in zip(cuts, *(np.split(v, ends) for v in columns.values()), strict=True)
    ]


def _needs_total(far_field: Field, cut: Cut, total_db: Real, copolar_db: Real) -> Mask:
    """By frequency: whether the beam is mostly cross-polar; or lies so far from boresight that
    Ludwig's axes are not the antenna's own polarization."""
    total_db = np.nan_to_num(total_db, nan=-np.inf)
    peak_db, peak = total_db.max(0), total_db.argmax(0)
    is_crossed = copolar_db[peak, np.arange(len(peak))] < peak_db - _LEAST_COPOLAR_DB
    if is_circular(far_field) or not far_field.has_polarization:
        return np.asarray(is_crossed)
    forward = far_field.theta_deg[cut.rows] <= _FORWARD_DEG
    ahead_db = total_db[forward].max(0, initial=-np.inf)
    return np.asarray(is_crossed | (ahead_db < peak_db - widths.HALF_POWER_DB))


def _beamwidths(far_field: Field, cut: Cut, columns: Columns) -> Beamwidths:
    gaps, closed = cut.gaps, cut.closed
    total_db, copolar_db = (usable(columns[n], columns["flags"]) for n in ("gain_db", "copolar_db"))
    is_total = _needs_total(far_field, cut, total_db, copolar_db)
    angle_deg = with_breaks(cut.angle_deg, gaps)
    levels_db = with_breaks(np.where(is_total, total_db, copolar_db).T, gaps)
    half_power = [widths.beamwidth(angle_deg, each, closed=closed) for each in levels_db]
    circular = None
    if is_circular(far_field):
        ratios_db = with_breaks(_own_hand_db(columns, far_field.copolar).T, gaps)
        circular = [
            widths.axial_ratio_beamwidth(angle_deg, level, ratio, closed=closed)
            for level, ratio in zip(levels_db, ratios_db, strict=True)
        ]
    return Beamwidths(half_power, circular, angle_deg, levels_db, is_total.tolist())


def has_wrong_hand(far_field: Field, position: int) -> bool:
    """Whether it is circular at some frequency there, but in the sense that was not intended."""
    ratio_db, sense = (far_field.read(name, position) for name in ("axial_ratio_db", "sense"))
    wrong = sense == -SENSE_CODES[str(far_field.copolar)]
    return bool((wrong & (ratio_db <= widths.CIRCULAR_DB)).any())


def own_hand_axial_ratio_db(far_field: Field, position: int) -> Real:
    """(frequency,) for a circular antenna: infinite in the wrong sense, NaN with no result."""
    every = np.arange(len(far_field.frequency_hz))
    columns = far_field.gather(_OWN_HAND, np.array([position]), every)
    return np.asarray(_own_hand_db(columns, far_field.copolar)[0])
