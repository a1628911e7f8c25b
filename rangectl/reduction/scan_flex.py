"""Taking out of a scan the flex that its calibration showed, by its readings on boresight.

There the antenna shows one field at every roll, so a factor between two rolls is the cable's.
Where the calibration cannot show the flex, a spare sweep at another roll bounds it.
"""

from dataclasses import replace

import numpy as np

from rangectl.calibration.series import flex_changes
from rangectl.model.axes import ROLL
from rangectl.model.findings import EVERYTHING, Finding, warning
from rangectl.polarization.ellipse import Complex, Real, power, rotate, unit
from rangectl.polarization.fast_method import apply
from rangectl.polarization.flex import Flex, quarter_turns, smoothed
from rangectl.reduction.boresight import boresight_rows, rows_ahead
from rangectl.reduction.correction import Correction
from rangectl.reduction.fixed_errors import flex_error
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage

_LEAST, _HARMFUL = 0.015, 0.05
"""Flex below the first, in a quarter turn, is left in. Above the second it spoils a transform."""
_IN_THE_BEAM = 0.01
_OVER_SEEN = 3.0
"""A change this many times what the standard showed has another cause."""
_BLIND = 0.1
"""Two rolls whose disagreement grows more slowly than this with the flex hardly show it."""


def _on_boresight(
    scan: Stage, correction: Correction, peak_row: int, seen: float
) -> tuple[Real, Complex] | None:
    """Return each roll and the logarithm of its factor, by frequency, if boresight shows them."""
    rows = rows_ahead(scan)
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


def _cross(one: Complex, other: Complex) -> Complex:
    return np.asarray(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0])


def _bounded_by_the_spare(run: Run, correction: Correction, peak_row: int) -> Correction:
    """Return it with the flex that would make the turned antenna agree, if that is not assumed.

    An error of the standard looks much the same, so this is left in and widens the intervals.
    """
    scan, solved, spare = (
        run.stages["measurement"],
        correction.calibration,
        run.spares.get("turned"),
    )
    if not (solved and spare and spare.done.all()) or solved.flex or correction.gain_only:
        return correction
    places = [(stage, row) for stage in (scan, spare) for row in boresight_rows(stage)][-3:]
    fields = np.nan_to_num([correction.position(*each)[0] for each in places])
    peak = np.nansum(power(correction.position(scan, peak_row)[0]))
    if len(places) < 2 or not power(fields[0]).sum() > _IN_THE_BEAM * peak:
        return correction
    fields, hz = np.nan_to_num(unit(fields)), scan.frequency_hz
    rolls_deg = np.array([[stage.read_back_deg[row, ROLL]] for stage, row in places])
    x = np.nan_to_num(flex_error(scan, correction, np.ones(len(hz), complex)))
    moved = rotate(apply(x, rotate(fields, -rolls_deg)), rolls_deg)
    slope = _cross(moved[0], fields[1:]) + _cross(fields[0], moved[1:])
    size = (_cross(fields[0], fields[1:]) * slope.conj()).mean()
    size /= max(power(slope).mean(), _BLIND**2)
    (gain, phase), _ = flex_changes(None, run.plan.uncertainty, hz)
    if abs(size) <= np.abs(phase).mean() * 2:
        return correction
    # A length of cable turns the phase in proportion to frequency.
    sigma = np.hypot(gain.real, size.real / 1.5)
    sigma = sigma + 1j * np.hypot(phase.imag, size.imag / 1.5 * np.maximum(hz / hz.mean(), 1))
    flex = Flex(0 * solved.readings[..., 0], 0 * sigma, sigma, 0 * sigma)
    return replace(correction, calibration=replace(solved, flex=flex))


def without_flex(
    run: Run, correction: Correction, peak_row: int
) -> tuple[Correction, list[Finding]]:
    """Return a correction that frees each roll of flex, or a finding if a transform needs that."""
    correction = _bounded_by_the_spare(run, correction, peak_row)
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
