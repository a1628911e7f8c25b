"""Taking out of a scan the flex that its calibration showed, by its readings on boresight.

There the antenna shows one field at every roll, so a factor between two rolls is the cable's.
"""

from dataclasses import replace

import numpy as np

from rangectl.model.axes import ROLL
from rangectl.model.findings import EVERYTHING, Finding, warning
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.flex import quarter_turns, smoothed
from rangectl.reduction.correction import Correction
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage

_LEAST, _HARMFUL = 0.015, 0.05
"""Flex below the first, in a quarter turn, is left in. Above the second it spoils a transform."""
_ON_BORESIGHT_DEG = 0.01
_IN_THE_BEAM = 0.01
_OVER_SEEN = 3.0
"""A change this many times what the standard showed has another cause."""


def _on_boresight(
    scan: Stage, correction: Correction, peak_row: int, seen: float
) -> tuple[Real, Complex] | None:
    """Return each roll and the logarithm of its factor, by frequency, if boresight shows them."""
    rows = np.flatnonzero(scan.done & (scan.positions.theta_deg <= _ON_BORESIGHT_DEG))
    rolls_deg, first_of_each = np.unique(scan.commanded_deg[rows, ROLL], return_index=True)
    if not np.isin(scan.commanded_deg[scan.done, ROLL], rolls_deg).all():
        return None
    fields = np.array([correction.position(scan, each)[0] for each in rows[first_of_each]])
    turns, level = np.abs(quarter_turns(rolls_deg)), power(fields).sum(-1)
    usable, home = (level > 0).all(0), int(turns.argmin())
    peak = np.nansum(power(correction.position(scan, peak_row)[0]))
    if not (usable.any() and np.nansum(level[home]) > _IN_THE_BEAM * peak):
        return None
    phase = np.unwrap(np.angle((fields * fields[home].conj()).sum(-1)), axis=0)
    parts = np.where(usable, [np.log(level / level[home]) / 2, phase - phase[home]], 0)
    weight = np.sqrt(np.where(usable, level[home], 0))
    gain, phase = (smoothed(each.T, scan.frequency_hz, weight, 0)[0] for each in parts)
    logs = (gain + 1j * phase).T
    is_flex = np.median(np.abs(logs), axis=1) <= _OVER_SEEN * seen * np.maximum(turns, 1)
    return (rolls_deg, logs) if is_flex.all() else None


def without_flex(
    run: Run, correction: Correction, peak_row: int
) -> tuple[Correction, list[Finding]]:
    """Return a correction that frees each roll of flex, or a finding if a transform needs that."""
    scan, solved = run.stages["measurement"], correction.calibration
    seen = float(np.median(np.abs(solved.flex.seen))) if solved and solved.flex else 0.0
    if seen < _LEAST or correction.gain_only or not np.ptp(scan.commanded_deg[scan.done, ROLL]):
        return correction, []
    by_roll = _on_boresight(scan, correction, peak_row, seen)
    transforms = run.plan.measurement and run.plan.measurement.far_field
    if by_roll or not (transforms and solved and solved.flex):
        return replace(correction, flex_by_roll=by_roll), []
    radians = float(np.median(solved.flex.seen.imag))
    message = (
        f"the cable's phase changes by {np.degrees(radians):.0f}° in a quarter turn of roll, which "
        "the transform cannot bear, and the antenna's boresight does not show it at each roll. "
        "Use a rotary joint, or a cable that is stable in phase"
    )
    return correction, [warning("flex-in-scan", message, *EVERYTHING)] if radians > _HARMFUL else []
