"""The ends of the 95% interval of each quantity that can have a limit. NaN is no interval."""

from collections.abc import Callable
from functools import cache

import numpy as np

from rangectl.model.arrays import READ_VALUES, Indices, Mask, blocks
from rangectl.model.components import Copolar
from rangectl.model.field import Field
from rangectl.model.quantities import repeated_columns
from rangectl.polarization.ellipse import LEFT, Real, wrap_tilt
from rangectl.polarization.variances import (
    BUDGETED,
    NEPERS_PER_DB,
    OF_THE_SCALE,
)

Ends = tuple[Real, Real]
Reader = Callable[[str], Real]
"""This gives a column of some results, and NaN for one that the field lacks."""
_HALF_WIDTH = "gain_uncertainty_db"


def reader_of(field: Field, rows: slice, chosen: Indices, band: slice) -> Reader:
    @cache
    def read(column: str) -> Real:
        if column not in field.columns:
            return np.full((len(chosen), band.stop - band.start), np.nan)
        return np.asarray(field.read(column, rows, band)[chosen], float)

    return read


def shared_half_width_db(field: Field) -> Real:
    """Return by frequency the part of the gain's half-width that moves all positions together."""
    if field.budget is None:
        return np.zeros(len(field.frequency_hz))
    terms_db = field.budget[OF_THE_SCALE, BUDGETED.index("gain_db")]
    return np.asarray(np.sqrt(np.nansum(terms_db**2, 0)))


def half_width_at_peak_db(field: Field, among: Mask | None = None) -> Real:
    """Return the gain's half-width at each frequency, where the level is highest."""
    peak_db, found = np.full((2, len(field.frequency_hz)), np.nan)
    if _HALF_WIDTH not in field.columns:
        return np.asarray(found)
    for rows in blocks(len(field), len(found), READ_VALUES):
        level_db = np.nan_to_num(field.read(field.scale.column, rows), nan=-np.inf)
        level_db[slice(0) if among is None else ~among[rows]] = -np.inf
        at = level_db.argmax(0), np.arange(len(found))
        is_higher = ~(level_db[at] <= peak_db)
        peak_db[is_higher] = level_db[at][is_higher]
        found[is_higher] = field.read(_HALF_WIDTH, rows)[at][is_higher]
    return np.asarray(found)


def _total_db(read: Reader, column: str, shared_db: Real | float) -> Ends:
    """Return the total level's ends, less an error that it shares with what it is taken against."""
    half_db = np.sqrt(np.maximum(read(_HALF_WIDTH) ** 2 - shared_db**2, 0))
    # The half-width is linearized. Near a null the error adds to the amplitude, and not to the dB.
    share = half_db * NEPERS_PER_DB
    above_db = np.minimum(half_db, 20 * np.log10(1 + share) + 1)
    return read(column) - np.where(share >= 1, np.inf, half_db), read(column) + above_db


def _latitude(ratio_db: Real) -> Real:
    return np.asarray(2 * np.arctan(10 ** (-ratio_db / 20)))


def _shares(read: Reader, part: str, copolar: Copolar) -> Ends:
    """Return the ends of the share of the power that is `right`, `left`, `co` or `cross`."""
    own, low, high = (_latitude(read(f"axial_ratio_{each}db")) for each in ("", "high_", "low_"))
    if part in ("right", "left"):
        # An interval that reaches linear goes on into the other hand.
        ends = np.sin([np.where(low > 0, low, np.minimum(2 * own - high, 0)), high])
        ends = np.where((read("sense") == LEFT) == (part == "left"), ends, -ends)
    else:
        apart_deg = np.abs(wrap_tilt(read("tilt_deg") - float(copolar) - 90 * (part == "cross")))
        reach_deg = np.multiply.outer([-1, 1], read("tilt_uncertainty_deg"))
        along = np.cos(2 * np.radians(np.clip(np.nan_to_num(apart_deg) + reach_deg, 0, 90)))
        ends = np.concatenate([along * np.cos(low), along * np.cos(high)])
    return (1 + ends.min(0)) / 2, (1 + ends.max(0)) / 2


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def ends_of(column: str, field: Field, read: Reader, shared_db: Real | float = 0.0) -> Ends:
    """Return the ends for a column. A level against the peak shares `shared_db` with that peak."""
    same = repeated_columns(field.copolar)
    part = same.get("copolar_db" if column == "xpd_db" else column, column).removesuffix("_db")
    if column == "axial_ratio_db":
        return read("axial_ratio_low_db"), read("axial_ratio_high_db")
    if column == "tilt_deg":
        half_deg = read("tilt_uncertainty_deg")
        return read(column) - half_deg, read(column) + half_deg
    if column in ("gain_dbi", field.scale.column):
        return _total_db(read, column, shared_db)
    shares = np.array(_shares(read, part, field.copolar))
    if column == "xpd_db":
        low, high = 10 * np.log10(shares / (1 - shares))
    else:
        totals = np.array(_total_db(read, field.scale.column, shared_db))
        # Where only the gain has an interval, that is still a part of this one.
        measured_db = read(column) - read(field.scale.column)
        low, high = totals + np.where(np.isnan(shares), measured_db, 10 * np.log10(shares))
    return np.minimum(low, read(column)), np.maximum(high, read(column))
