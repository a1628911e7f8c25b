"""What the figures of a far field are worked out from: its usable levels, peaks and beams."""

from typing import NamedTuple

import numpy as np

from rangectl.analysis import widths
from rangectl.analysis.widths import Span
from rangectl.model.arrays import READ_VALUES, Indices, blocks
from rangectl.model.components import Copolar
from rangectl.model.cuts import Cut
from rangectl.model.field import Field
from rangectl.model.flags import NO_INTERVAL, NO_VALUE, Flags, has_flag
from rangectl.model.gaps import with_breaks
from rangectl.model.quantities import Columns
from rangectl.polarization.ellipse import SENSE_CODES, Real

_OWN_HAND = ("axial_ratio_db", "sense", "flags")
_FORWARD_DEG = 30.0
_MOST_COPOLAR_LOSS_DB = 4.0


class Beamwidths(NamedTuple):
    """The beam in one cut, by frequency. A span is None where there is no beam to measure."""

    half_power: list[Span | None]
    shortfall_db: Real
    """How far the highest sample lies below the beam's top."""
    circular: list[Span | None] | None
    """This is None for an antenna that is not meant to be circular."""
    angle_deg: Real
    level_db: Real
    """(frequency, angle): what the beam was measured on. Both have a NaN in each gap."""
    is_total: list[bool]
    """Whether that is the total gain, in place of the co-polar."""


def usable(values: Real, flags: Flags) -> Real:
    """Put NaN for each result that says nothing, or is off by an unknown amount."""
    return np.where(has_flag(flags, NO_VALUE | NO_INTERVAL), np.nan, values.astype(float))


def _own_hand_db(columns: Columns, copolar: Copolar) -> Real:
    """Return the axial ratio, counted as infinite where the sense is not the intended one."""
    wrong = columns["sense"] == -SENSE_CODES[str(copolar)]
    return usable(np.where(wrong, np.inf, columns["axial_ratio_db"]), columns["flags"])


def is_circular(far_field: Field) -> bool:
    """Tell whether an antenna is meant to be circular, and has an axial ratio to show it."""
    return isinstance(far_field.copolar, str) and far_field.has_polarization


def peaks(far_field: Field, column: str | None = None) -> tuple[Real, Indices]:
    """Return each frequency's highest level or NaN, by default of total gain; and its position."""
    count, column = len(far_field.frequency_hz), column or far_field.scale.column
    best, where = np.full(count, -np.inf), np.zeros(count, int)
    for rows in blocks(len(far_field), count, READ_VALUES):
        if far_field.measured[rows].any():
            gain = np.fmax(usable(*(far_field.read(n, rows) for n in (column, "flags"))), -np.inf)
            higher = gain.max(0) > best
            best[higher], where[higher] = gain.max(0)[higher], rows.start + gain.argmax(0)[higher]
    return np.where(np.isfinite(best), best, np.nan), where


def beamwidths(far_field: Field, cuts: list[Cut], frequencies: Indices) -> list[Beamwidths]:
    """Return the beam in each cut. The far field is read once for all of them."""
    if not cuts:
        return []
    rows = np.concatenate([each.rows for each in cuts])
    columns = far_field.gather(("gain_db", "copolar_db", *_OWN_HAND), rows, frequencies)
    ends = np.cumsum([len(each.rows) for each in cuts])[:-1]
    return [
        _beamwidths(far_field, cut, dict(zip(columns, parts, strict=True)))
        for cut, *parts in zip(cuts, *(np.split(v, ends) for v in columns.values()), strict=True)
    ]


def _beamwidths(far_field: Field, cut: Cut, columns: Columns) -> Beamwidths:
    gaps, closed, circular = cut.gaps, cut.closed, None
    total_db, copolar_db = (usable(columns[n], columns["flags"]) for n in ("gain_db", "copolar_db"))
    known_db = np.nan_to_num(total_db, nan=-np.inf)
    peak_db, peak = known_db.max(0), known_db.argmax(0)
    is_total = copolar_db[peak, np.arange(len(peak))] < peak_db - _MOST_COPOLAR_LOSS_DB
    if far_field.has_polarization and not is_circular(far_field):
        # Far from boresight, Ludwig's axes are not the antenna's own polarization.
        ahead_db = known_db[far_field.theta_deg[cut.rows] <= _FORWARD_DEG].max(0, initial=-np.inf)
        is_total |= ahead_db < peak_db - 10 * np.log10(2)
    angle_deg = with_breaks(cut.angle_deg, gaps)
    level_db = with_breaks(np.where(is_total, total_db, copolar_db).T, gaps)
    if is_circular(far_field):
        ratio_db = with_breaks(_own_hand_db(columns, far_field.copolar).T, gaps)
        circular = widths.circular_spans(angle_deg, level_db, ratio_db, closed=closed)
    half_power = widths.half_power_spans(angle_deg, level_db, closed=closed)
    return Beamwidths(*half_power, circular, angle_deg, level_db, is_total.tolist())


def has_wrong_hand(far_field: Field, position: int) -> bool:
    """Tell whether a position is circular at some frequency, but in the unintended sense."""
    ratio_db, sense = (far_field.read(name, position) for name in ("axial_ratio_db", "sense"))
    wrong = sense == -SENSE_CODES[str(far_field.copolar)]
    return bool((wrong & (ratio_db <= widths.CIRCULAR_DB)).any())


def own_hand_axial_ratio_db(far_field: Field, position: int) -> Real:
    """Return a position's axial ratios: infinite in the wrong sense, NaN with no result."""
    every = np.arange(len(far_field.frequency_hz))
    columns = far_field.gather(_OWN_HAND, np.array([position]), every)
    return np.asarray(_own_hand_db(columns, far_field.copolar)[0])
