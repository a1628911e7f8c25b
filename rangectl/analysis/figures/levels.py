"""The results that figures are worked out from, with NaN for those that cannot be used."""

from typing import Any

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.model.field import Field
from rangectl.model.figures import IN_BEAM_DB
from rangectl.model.flags import NO_INTERVAL, NO_VALUE, Flag, Flags, has_flag
from rangectl.polarization.ellipse import NO_SENSE, SENSE_CODES, Real

_MOST_COPOLAR_LOSS_DB = 4.0
_FORWARD_DEG = 30.0


def usable(values: Real, flags: Flags) -> Real:
    """Put NaN for each result that says nothing, or is off by an unknown amount."""
    return np.where(has_flag(flags, NO_VALUE | NO_INTERVAL), np.nan, values.astype(float))


def read_usable(field: Field, column: str, rows: Any = slice(None)) -> Real:
    return usable(field.read(column, rows), field.read("flags", rows))


def is_circular(field: Field) -> bool:
    """Tell whether an antenna is meant to be circular, and has an axial ratio to show it."""
    return isinstance(field.copolar, str) and field.has_polarization


def own_hand_axial_ratio_db(field: Field, rows: Any) -> Real:
    """Return the axial ratio, counted as infinite where the sense is not the intended one."""
    ratio_db = read_usable(field, "axial_ratio_db", rows)
    is_wrong = (sense := field.read("sense", rows)) == -SENSE_CODES[str(field.copolar)]
    is_unknown = np.isnan(ratio_db) | (sense == NO_SENSE)
    return np.select([is_unknown, is_wrong], [np.nan, np.inf], ratio_db)


def beam_level_db(field: Field, rows: Any) -> tuple[Real, Mask]:
    """Return the level (row, frequency) that shows the beam, and where that is the total gain."""
    copolar = "copolar_db" if field.has_polarization else field.scale.column
    total_db, copolar_db = (read_usable(field, n, rows) for n in (field.scale.column, copolar))
    known_db = np.fmax(total_db, -np.inf)
    peak_db, peak = known_db.max(0), known_db.argmax(0)
    toward = field.positions.toward[rows]
    in_beam = (known_db >= peak_db - IN_BEAM_DB) & (toward @ toward[peak].T > 0.5)
    is_total = (in_beam & ~(copolar_db >= total_db - _MOST_COPOLAR_LOSS_DB)).any(0)
    if field.has_polarization and not is_circular(field):
        # Far from boresight, Ludwig's axes are not the antenna's own polarization.
        ahead_db = known_db[field.theta_deg[rows] <= _FORWARD_DEG].max(0, initial=-np.inf)
        is_total |= ahead_db < peak_db - 10 * np.log10(2)
    return np.where(is_total, total_db, copolar_db), is_total & (peak_db > -np.inf)


def hidden_db(field: Field, gain_db: Real) -> Real:
    """Return how high the level may be where the usable `gain_db` is missing.

    A few lone results hide nothing, and nor does the part that a transform does not reach.
    """
    if not field.measured.all():
        return np.full(gain_db.shape[1], np.inf)
    if not (is_missing := np.isnan(gain_db)).any():
        return np.full(gain_db.shape[1], -np.inf)
    flags, level_db = field.read("flags"), field.read(field.scale.column)
    is_missing &= ~has_flag(flags, Flag.truncated | Flag.wild_sample)
    level_db = np.where(np.isnan(level_db) | has_flag(flags, NO_VALUE), np.inf, level_db)
    is_missing &= is_missing.sum(0) > 1 + len(gain_db) / 1000
    return np.asarray(np.where(is_missing, level_db, -np.inf).max(0))
