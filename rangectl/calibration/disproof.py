"""Whether a later calibration in the library shows that the range has changed since this one."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rangectl.calibration import library
from rangectl.calibration.cautions import noisy_standard, when
from rangectl.calibration.corrections import as_corrected
from rangectl.calibration.solving import SolvedCalibration, calibrate
from rangectl.calibration.standard import standard_of
from rangectl.calibration.unexplained import MOST_FROM_NOISE, noise_share
from rangectl.model.findings import EVERYTHING, Finding, failure
from rangectl.plan.calibration import Accept
from rangectl.polarization.ellipse import decibels, power
from rangectl.polarization.fast_method import apply, disagreement_db, presented
from rangectl.storage import glance
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage
from rangectl.system.errors import CalibrationError, InputError

DISPROVED = "calibration-disproved"


@np.errstate(divide="ignore", invalid="ignore")
def _change(one: SolvedCalibration, other: SolvedCalibration, accept: Accept) -> str:
    """Say how two calibrations differ beyond their noise and the limits, in what both measure."""
    whole, part = sorted((one, other), key=lambda each: len(each.method.assumed))
    expected = whole.response
    if part.method.assumed != whole.method.assumed:
        readings = apply(np.nan_to_num(expected), presented(part.jones, part.rolls_deg))
        expected = part.method.solve(
            readings * part.method.swept[:, None], part.jones, part.rolls_deg
        )
    sound = ~(one.wild | other.wild) & np.isfinite(whole.response).all((-1, -2))
    noise = np.sqrt(MOST_FROM_NOISE * (noise_share(one) + noise_share(other)))
    apart_db = disagreement_db(expected, part.response)
    most_db = Accept().change if accept.change is None else accept.change
    assert most_db is not None
    if (is_more := sound & (apart_db > np.maximum(most_db, 20 * np.log10(noise)))).any():
        return f"differs from it by a polarization error of {apart_db[is_more].max():.1f} dB"
    if accept.level is None or any(each.standard.gain_dbi is None for each in (one, other)):
        return ""
    level_db = np.abs(decibels(power(expected).sum((-1, -2))) - part.level_db())
    is_more = sound & (level_db > np.maximum(accept.level, 20 * np.log10(1 + noise)))
    return f"differs from it by {level_db[is_more].max():.1f} dB in level" if is_more.any() else ""


def _later(folder: Path, own: Stage, after_s: float, until_s: float) -> Iterator[Path]:
    """Yield the calibrations of the same sweep and set-up between two times, newest first."""
    for path, times in library.newest_first(folder):
        if times and times.finished_s <= after_s:
            return
        if times and times.finished_s <= until_s and (swept := glance.sweep_and_setup(path)):
            apart = own.setup.differences(swept[1]) or swept[1].differences(own.setup)
            if not (apart or own.frequencies.difference(swept[0])):
                yield path


def _testimony(path: Path, own: SolvedCalibration) -> tuple[str, bool]:
    """Return what a later calibration has against this one, and whether it settles the matter."""
    with library.open_filed(path) as (filed, accepted):
        stage = filed.stages["calibration"]
        if library.is_withdrawn(path):
            return "failed its check antenna", True
        is_set_aside_by_hand = not accepted and filed.status.state == "complete"
        noise, on_both_ports = noisy_standard(stage)
        if is_set_aside_by_hand or on_both_ports or not stage.whole_series():
            return "", False
        filed = as_corrected(filed)[0]
        try:
            later = None if noise else calibrate(filed, standard_of(filed))
        except CalibrationError:
            later = None
        if later is None:
            return "found that the probe no longer works", True
        change = _change(own, later, (filed.calibration and filed.calibration.accept) or Accept())
        return change, bool(change) or not later.method.assumed


def disproof(
    source: Run, own: SolvedCalibration, folder: Path, until_s: float = math.inf
) -> Iterator[Finding]:
    """Fail `source`'s calibration, solved as `own`, if one made by `until_s` disproves it.

    The newest that measures as much decides, so a mistake that was put right does no harm.
    """
    for path in _later(folder, source.stages["calibration"], library.finished_s(source), until_s):
        against, is_settled = "", False
        with contextlib.suppress(InputError):
            against, is_settled = _testimony(path, own)
        if against:
            message = (
                f"the calibration of {when(library.calibrated_s(source))} is out of date: the "
                f"later one in {path} {against}. Calibrate again, with `accept: {{change: off}}` "
                "if the change is meant to stay. If that later one was a mistake, delete its file"
            )
            yield failure(DISPROVED, "calibration", message, *EVERYTHING)
        if is_settled:
            return
