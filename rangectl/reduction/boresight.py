"""Checking that the rolls on boresight agree: rolling an antenna there must change no result."""

from collections.abc import Callable, Iterator

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.model.assumptions import Assumption
from rangectl.model.axes import POINTING, ROLL
from rangectl.model.components import BORESIGHT_NULL
from rangectl.model.findings import (
    EVERYTHING,
    INTERVALS,
    POLARIZATION,
    Finding,
    failure,
    note,
    warning,
)
from rangectl.polarization.ellipse import (
    Complex,
    Real,
    decibels,
    polarization_error_db,
    power,
    rotate,
)
from rangectl.polarization.variances import NEPERS_PER_DB, RESIDUAL
from rangectl.reduction.correction import Correction
from rangectl.reduction.fixed_errors import FixedError
from rangectl.storage.stage import Stage

_ON_BORESIGHT_DEG = 0.01
_MOST_ROLLS = 36
_LEAST_DB, _LEAST_IN_UNKNOWN_NOISE_DB = (-35.0, 0.3), (-20.0, 1.5)
"""A polarization error, or a difference of gain, of this size counts as a disagreement."""
_FAILING_DB, _FAILING_IF_ROUGH_DB = (-18.0, 0.6), (-12.0, 2.0)
"""These are more than a sound range gives. The second pair allows for errors of unknown size."""
_OVER_EXPECTED = 8.0
_SHARE_OF_BAND = 0.25
_IN_THE_BEAM = 0.1
"""Further below the peak, echoes and the least error of pointing may be the cause."""
_AGREES, _MIRRORED_OVER = 0.03, 20.0


def rows_ahead(stage: Stage) -> Indices:
    """Return all the rows that are done and lie on boresight."""
    return np.flatnonzero(stage.done & (stage.positions.theta_deg <= _ON_BORESIGHT_DEG))


def boresight_rows(stage: Stage) -> list[int]:
    """Return some rows on boresight that differ only in roll, in the order taken."""
    rows = rows_ahead(stage)
    further = stage.positions.values[rows, len(POINTING) :]
    rows = rows[(further == further[:1]).all(1)]
    return list(map(int, rows[:: max(len(rows) - 1, 0) // _MOST_ROLLS + 1]))


def exceeds(errors: Real, expected: Real, least_db: tuple[float, float]) -> list[bool]:
    """Tell whether the polarization, and the gain, are off in much of the band.

    The arrays hold the mean squares of the polarization error and the log power, (2, frequency).
    """
    least = [[10 ** (least_db[0] / 10)], [(2 * NEPERS_PER_DB * least_db[1]) ** 2]]
    return [bool(e.mean() > _SHARE_OF_BAND) for e in errors > _OVER_EXPECTED * expected + least]


def roll_disagreement(
    scan: Stage,
    field_at: Callable[[int], tuple[Complex, Real]],
    peak: Complex,
    *,
    knows_noise: bool,
    is_rough: bool,
) -> tuple[Finding, FixedError] | None:
    """Return a finding and an error, if a roll is far from the least roll in much of the band.

    `field_at` gives a row's field in the antenna's frame, and the mean squares that are expected
    of its polarization error and its log power, (2, frequency). Those `is_rough` if they leave
    out the echoes or the probe.
    """
    rolls_deg, found, fails = scan.positions.values[:, ROLL], [], np.zeros(2, bool)
    rows = sorted(boresight_rows(scan), key=lambda at: abs(rolls_deg[at]))
    if len(np.unique(rolls_deg[rows])) < 2:
        return None
    first, of_first = field_at(rows[0])
    if not (share := np.nansum(power(first)) / np.nansum(power(peak))) >= BORESIGHT_NULL:
        return None
    least_db = _LEAST_DB if knows_noise else _LEAST_IN_UNKNOWN_NOISE_DB
    failing_db = _FAILING_IF_ROUGH_DB if is_rough or not knows_noise else _FAILING_DB
    is_far = False
    for row in rows[1:]:
        other, of_other = field_at(row)
        error = 10 ** (polarization_error_db(other, first) / 10)
        log_power = np.log(power(other).sum(-1) / power(first).sum(-1)) ** 2
        errors = np.nan_to_num([error, log_power], posinf=1e3)
        if any(exceeds(errors, of_first + of_other, least_db)):
            found.append((row, errors[0], errors[1]))
            fails |= exceeds(errors, of_first + of_other, failing_db)
            is_far |= any(exceeds(errors, of_first + of_other, _FAILING_DB))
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
    if not (fails.any() and share >= _IN_THE_BEAM):
        if is_rough and is_far and share >= _IN_THE_BEAM:
            words = f"{message}. No interval holds that, so no limit passes"
            return warning("rolls-disagree", words, INTERVALS), residual
        return note(
            "rolls-disagree", message + ". The intervals include it" * (not is_rough)
        ), residual
    spoils = EVERYTHING if fails[1] else [POLARIZATION]
    return failure("rolls-disagree", "rolls", message, *spoils), residual


def mirrored_rolls(scan: Stage, correction: Correction) -> Iterator[Finding]:
    """Fail if the rolls on boresight agree only with the sign of the roll, or of port B, changed.

    The two changes give mirror images, so the sweeps cannot say which is right.
    """
    assumes_port_b = {Assumption.IDEAL_PROBE, Assumption.PORT_B_IS_A_TURNED} & {*correction.assumed}
    if correction.gain_only or not assumes_port_b or len(rows := boresight_rows(scan)) < 2:
        return
    fields = np.nan_to_num([correction.position(scan, each)[0] for each in rows])
    both = fields, rotate(fields, -2 * scan.positions.values[rows, ROLL][:, None])
    with np.errstate(invalid="ignore"):
        in_phase = [power(each[1:] - each[0]).sum() / power(each[1:]).sum() for each in both]
        # A cable that flexes leaves only the polarization to go by.
        errors = [10 ** (polarization_error_db(each[1:], each[0]) / 10) for each in both]
    for as_given, mirrored in (in_phase, np.nan_to_num(errors).mean((1, 2))):
        if mirrored < _AGREES < as_given and as_given > _MIRRORED_OVER * mirrored:
            remedy = (
                "set `reversed` on the `probe` axis or the `roll` axis, whichever turns wrongly"
            )
            if not scan.setup.is_live:
                remedy = (
                    "write `probe_sign: reversed` if port b (or Eφ) points along −y, or "
                    "`roll_sign: reversed` if the rolls (or φ) count the other way"
                )
            message = (
                "the rolls on boresight agree only once a sign is changed, so sense and tilt may "
                f"be mirrored: {remedy}. An antenna of known sense tells which it is"
            )
            yield failure("rolls-mirrored", "rolls", message, POLARIZATION)
            return
