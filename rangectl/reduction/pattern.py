"""The columns of the results file, from fields in the antenna's frame."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.polarization import ellipse
from rangectl.polarization.ellipse import Complex, Real
from rangectl.polarization.frames import direction_deg
from rangectl.polarization.uncertainty import intervals
from rangectl.reduction.variances import Variances
from rangectl.storage.results import Flag

LOW_SIGNAL = 1000.0
"""30 dB above the noise, where axial ratio is uncertain by about half a dB."""

Columns = dict[str, NDArray[Any]]


def nearest_boresight(angles_deg: Real, measured: NDArray[np.bool], stack: str) -> int:
    """Of the measured positions; with the least roll, where several are as near."""
    off_axis_deg = direction_deg(angles_deg, stack)[0] + 1e-7 * np.abs(angles_deg[:, 2])
    return int(np.where(measured, off_axis_deg, np.inf).argmin())


def nearest_copolar(jones: Complex) -> str | float:
    """Right, left, x or y: whichever the field (frequency, 2) is nearest to, over the band."""
    with np.errstate(invalid="ignore"):
        s1, s2, s3 = np.nansum(ellipse.stokes(jones), axis=0)
    if abs(s3) > np.hypot(s1, s2):
        return "right" if s3 > 0 else "left"
    return 0.0 if s1 >= 0 else 90.0


def columns(
    right: Complex,
    left: Complex,
    flags: NDArray[np.uint8],
    copolar: str | float,
    *,
    absolute: bool,
    variances: Variances | None,
) -> Columns:
    """Arrays are (position, frequency). `flags` is added to."""
    shape = ellipse.describe_circular(right, left)
    turn = np.exp(1j * np.radians(0.0 if isinstance(copolar, str) else copolar)) * np.sqrt(0.5)
    turned_right, turned_left = right * turn.conjugate(), left * turn
    fields = {
        "right": right,
        "left": left,
        "co": turned_right + turned_left,
        "cross": (turned_left - turned_right) * 1j,
    }
    total = (ellipse.power(right) + ellipse.power(left)).astype(np.float32)
    found: Columns = {
        "axial_ratio_db": shape.axial_ratio_db.astype(np.float32),
        "tilt_deg": shape.tilt_deg.astype(np.float32),
        "sense": shape.sense,
        "gain_dbi" if absolute else "relative_gain_db": 10 * np.log10(total),
    }
    found["tilt_deg"][found["tilt_deg"] == -90] = 90
    for name, field in fields.items():
        single = field.astype(np.complex64)
        found[f"{name}_db"] = 20 * np.log10(np.abs(single))
        found[f"{name}_phase_deg"] = np.angle(single) * np.float32(180 / np.pi)
    wanted, other = {"right": ("right", "left"), "left": ("left", "right")}.get(
        str(copolar), ("co", "cross")
    )
    found["xpd_db"] = found[f"{wanted}_db"] - found[f"{other}_db"]
    solved = shape.sense != ellipse.NO_SENSE
    no_tilt = solved & np.isnan(shape.tilt_deg)
    if variances and variances.known.any():
        low, high, tilt, gain = intervals(variances.latitude, variances.total())
        largest = variances.by_term[:, :2].sum(1).argmax(0)
        found |= {
            "axial_ratio_low_db": low.astype(np.float32),
            "axial_ratio_high_db": high.astype(np.float32),
            "tilt_uncertainty_deg": tilt.astype(np.float32),
            "gain_uncertainty_db": gain.astype(np.float32),
            "largest_term": np.where(np.isnan(low) & np.isnan(tilt), -1, largest).astype(np.int8),
        }
        flags |= np.isinf(high) * np.uint8(Flag.sense_unresolved)
        no_tilt |= tilt >= 90
    flags |= no_tilt * np.uint8(Flag.tilt_unresolved)
    flags |= ~solved * np.uint8(Flag.no_result)
    return found | {"flags": flags}
