"""The results that figures are worked out from, with NaN for those that cannot be used."""

from typing import Any

import numpy as np

from rangectl.model.arrays import READ_VALUES, blocks
from rangectl.model.field import Field
from rangectl.model.flags import NO_INTERVAL, NO_VALUE, Flags, has_flag
from rangectl.polarization.ellipse import SENSE_CODES, Real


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
    is_wrong = field.read("sense", rows) == -SENSE_CODES[str(field.copolar)]
    return np.where(is_wrong & ~np.isnan(ratio_db), np.inf, ratio_db)


def peak_db(field: Field, column: str) -> Real:
    """Return the highest level at each frequency, or NaN if there is none."""
    parts = blocks(len(field), len(field.frequencies), READ_VALUES)
    return np.asarray(
        np.fmax.reduce([np.fmax.reduce(read_usable(field, column, e)) for e in parts])
    )
