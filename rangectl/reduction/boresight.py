"""Checking that the rolls on boresight agree: rolling an antenna there must change no result."""

from collections.abc import Callable

import numpy as np

from rangectl.model.axes import ROLL
from rangectl.model.components import BORESIGHT_NULL
from rangectl.model.findings import EVERYTHING, Finding, warning
from rangectl.polarization.ellipse import Complex, Real, decibels, polarization_error_db, power
from rangectl.polarization.variances import NEPERS_PER_DB, RESIDUAL
from rangectl.reduction.fixed_errors import FixedError
from rangectl.storage.stage import Stage

_ON_BORESIGHT_DEG = 0.01
_MOST_ROLLS = 36
_LEAST_DB, _LEAST_IN_UNKNOWN_NOISE_DB = (-35.0, 0.3), (-20.0, 1.5)
"""A polarization error, or a difference of gain, of this size counts as a disagreement."""
_OVER_EXPECTED = 8.0
_SHARE_OF_BAND = 0.25


def roll_disagreement(
    scan: Stage, field_at: Callable[[int], tuple[Complex, Real]], peak: Complex, knows_noise: bool
) -> tuple[Finding, FixedError] | None:
    """Return a warning and an error, if a roll is far from the least roll in much of the band.

    `field_at` gives a row's field in the antenna's frame, and the mean squares that are expected
    of its polarization error and its log power, (2, frequency).
    """
    rolls_deg, found = scan.positions.values[:, ROLL], []
    rows = np.flatnonzero(scan.done & (scan.positions.theta_deg <= _ON_BORESIGHT_DEG)).tolist()
    if len(np.unique(rolls_deg[rows])) < 2:
        return None
    rows.sort(key=lambda at: abs(rolls_deg[at]))
    first, of_first = field_at(rows[0])
    if not np.nansum(power(first)) >= np.nansum(power(peak)) * BORESIGHT_NULL:
        return None
    least_error_db, least_gain_db = _LEAST_DB if knows_noise else _LEAST_IN_UNKNOWN_NOISE_DB
    for row in rows[:: (len(rows) - 1) // _MOST_ROLLS + 1][1:]:
        other, of_other = field_at(row)
        error = 10 ** (polarization_error_db(other, first) / 10)
        log_power = np.log(power(other).sum(-1) / power(first).sum(-1)) ** 2
        allowed = _OVER_EXPECTED * (of_first + of_other)
        apart = error > allowed[0] + 10 ** (least_error_db / 10)
        apart |= log_power > allowed[1] + (2 * NEPERS_PER_DB * least_gain_db) ** 2
        if apart.mean() > _SHARE_OF_BAND:
            found.append((row, np.nan_to_num(error), np.nan_to_num(log_power)))
    if not found:
        return None
    row, error, log_power = max(found, key=lambda each: each[1].mean() + each[2].mean() / 4)
    message = (
        f"rolls {rolls_deg[rows[0]]:g}° and {rolls_deg[row]:g}° disagree on boresight, by a "
        f"polarization error of {decibels(max(error.mean(), 1e-10)):.0f} dB and "
        f"{np.sqrt(log_power.mean()) / NEPERS_PER_DB / 2:.2f} dB of gain. Look for a flexing "
        "cable, drift, echoes, or an antenna that is not square to the roll axis"
    )
    residual = FixedError.shapeless(RESIDUAL, *np.mean([each[1:] for each in found], axis=0))
    return warning("rolls-disagree", message, *EVERYTHING), residual
