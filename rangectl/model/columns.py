"""What a far field says at each direction and frequency, worked out from its two components."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.model.flags import NO_INTERVAL, Flag, Flags, flag_where, has_flag
from rangectl.polarization import ellipse
from rangectl.polarization.ellipse import Complex, Real
from rangectl.polarization.uncertainty import Intervals, intervals
from rangectl.polarization.variances import Variances

Columns = dict[str, NDArray[Any]]
"""By name, each (position, frequency)."""
Copolar = str | float
"""The intended polarization: `right`, `left`, or the angle of a linear one."""

BORESIGHT_NULL = 0.01
"""This far below the peak, the least error of pointing changes the result."""
LEVEL = "level"
"""Stands for the unit of gain: dBi, or dB where the gain is only relative."""
COLUMNS = {
    "axial_ratio_db": ("dB", "axial ratio; infinite if linear"),
    "tilt_deg": ("degree", "tilt from the antenna's Ludwig-3 x axis; NaN if circular"),
    "sense": ("", "1 right, 0 linear, -1 left, -128 no result"),
    "gain_dbi": (LEVEL, "total realized gain"),
    "relative_gain_db": (LEVEL, "total gain against the standard's"),
    "right_db": (LEVEL, "right-hand level"),
    "right_phase_deg": ("degree", "right-hand phase"),
    "left_db": (LEVEL, "left-hand level"),
    "left_phase_deg": ("degree", "left-hand phase"),
    "co_db": (LEVEL, "Ludwig-3 co-polar level"),
    "co_phase_deg": ("degree", "Ludwig-3 co-polar phase"),
    "cross_db": (LEVEL, "Ludwig-3 cross-polar level"),
    "cross_phase_deg": ("degree", "Ludwig-3 cross-polar phase"),
    "xpd_db": ("dB", "the intended polarization over the orthogonal one"),
    "axial_ratio_low_db": ("dB", "lower end of the 95% interval"),
    "axial_ratio_high_db": ("dB", "upper end of the 95% interval; infinite if it may be linear"),
    "tilt_uncertainty_deg": ("degree", "95% half-width; 90 if it may be circular"),
    "gain_uncertainty_db": ("dB", "95% half-width"),
    "largest_term": ("", "the budget's largest term in polarization, as an index into term"),
    "flags": ("", "reasons for doubt, as bits"),
    "copolar_db": (LEVEL, "level of the intended polarization"),
    "copolar_phase_deg": ("degree", "phase of the intended polarization"),
    "crosspolar_db": (LEVEL, "level of the orthogonal polarization"),
    "crosspolar_phase_deg": ("degree", "phase of the orthogonal polarization"),
}
"""The unit and meaning of each. A far field has those that apply, and exports keep this order."""
HANDS = ("right_db", "right_phase_deg", "left_db", "left_phase_deg")
"""Those that hold the complex field."""


def nearest_copolar(jones: Complex) -> Copolar:
    """Right, left, x or y: whichever the field (frequency, 2) is nearest to, over the band."""
    with np.errstate(invalid="ignore"):
        s1, s2, s3 = np.nansum(ellipse.stokes(jones), axis=0)
    if abs(s3) > np.hypot(s1, s2):
        return "right" if s3 > 0 else "left"
    return 0.0 if s1 >= 0 else 90.0


def intended_copolar(ahead: Complex, peak: Complex) -> Copolar:
    """By the field on boresight, unless that is a null; and then by the field at the peak."""
    is_null = np.nansum(ellipse.power(ahead)) < BORESIGHT_NULL * np.nansum(ellipse.power(peak))
    return nearest_copolar(peak if is_null else ahead)


def intended_columns(copolar: Copolar) -> dict[str, str]:
    """The columns that follow the intended polarization, and the ones that they are the same as."""
    hands = {"right": ("right", "left"), "left": ("left", "right")}
    parts = zip(("copolar", "crosspolar"), hands.get(str(copolar), ("co", "cross")), strict=True)
    return {f"{new}_{end}": f"{old}_{end}" for new, old in parts for end in ("db", "phase_deg")}


def _intervals(variances: Variances, flags: Flags) -> Intervals:
    total = variances.total()
    total[:, has_flag(flags, NO_INTERVAL)] = np.nan
    return intervals(variances.latitude, total)


def field_columns(
    right: Complex,
    left: Complex,
    flags: Flags,
    copolar: Copolar,
    gain_column: str | None,
    variances: Variances | None = None,
) -> Columns:
    """From the two hands in the antenna's frame. `flags` is added to."""
    shape = ellipse.describe_circular(right, left)
    turn = np.exp(1j * np.radians(0.0 if isinstance(copolar, str) else copolar)) * np.sqrt(0.5)
    turned_right, turned_left = right * turn.conjugate(), left * turn
    fields = {
        "right": right,
        "left": left,
        "co": turned_right + turned_left,
        "cross": (turned_left - turned_right) * 1j,
    }
    columns: Columns = {
        "axial_ratio_db": shape.axial_ratio_db.astype(np.float32),
        "tilt_deg": shape.tilt_deg.astype(np.float32),
        "sense": shape.sense,
    }
    if gain_column:
        total = (ellipse.power(right) + ellipse.power(left)).astype(np.float32)
        columns[gain_column] = 10 * np.log10(total)
    columns["tilt_deg"][columns["tilt_deg"] == -90] = 90
    for name, field in fields.items():
        single = field.astype(np.complex64)
        columns[f"{name}_db"] = 20 * np.log10(np.abs(single))
        columns[f"{name}_phase_deg"] = np.angle(single) * np.float32(180 / np.pi)
    same = intended_columns(copolar)
    columns["xpd_db"] = columns[same["copolar_db"]] - columns[same["crosspolar_db"]]
    solved = shape.sense != ellipse.NO_SENSE
    no_tilt = solved & np.isnan(shape.tilt_deg)
    if variances and variances.known.any():
        low, high, tilt, gain = _intervals(variances, flags)
        if variances.bounds_polarization:
            unknown = np.isnan(low) & np.isnan(tilt)
            columns |= {
                "axial_ratio_low_db": low.astype(np.float32),
                "axial_ratio_high_db": high.astype(np.float32),
                "tilt_uncertainty_deg": tilt.astype(np.float32),
                "largest_term": np.where(unknown, np.int8(-1), variances.largest_term()),
            }
        if gain_column and variances.bounds_gain:
            columns["gain_uncertainty_db"] = gain.astype(np.float32)
        # What the known terms cannot resolve stays unresolved, whatever else is left out.
        flags |= flag_where(np.isinf(high), Flag.sense_unresolved)
        no_tilt |= tilt >= 90
    flags |= flag_where(no_tilt, Flag.tilt_unresolved) | flag_where(~solved, Flag.no_result)
    return columns | {"flags": flags}


def gain_columns(
    gain: Real, flags: Flags, gain_column: str, variances: Variances | None = None
) -> Columns:
    """Where polarization was not measured. `gain` is a power ratio."""
    columns: Columns = {gain_column: 10 * np.log10(gain.astype(np.float32))}
    if variances and variances.bounds_gain and variances.known[:, 2].any():
        half_width_db = _intervals(variances, flags).gain_db
        columns["gain_uncertainty_db"] = half_width_db.astype(np.float32)
    return columns | {"flags": flags | flag_where(np.isnan(gain), Flag.no_result)}
