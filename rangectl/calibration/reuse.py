"""Using one run's calibration for another's measurement, directly or through the library."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from rangectl.calibration import library
from rangectl.calibration.acceptance import Assessment, assess
from rangectl.calibration.cautions import joined_series
from rangectl.calibration.method import require_ports
from rangectl.calibration.solving import calibrate, method_for
from rangectl.calibration.standard import standard_of
from rangectl.conditioning.motion.on_grid import on_grid
from rangectl.conditioning.readings import port_readings
from rangectl.limits.judge import mirrored_advice
from rangectl.limits.scope import BORESIGHT, positions_in
from rangectl.model.frequencies import Frequencies
from rangectl.polarization.ellipse import SENSE_CODES, Real, describe
from rangectl.polarization.fast_method import measure
from rangectl.storage import glance
from rangectl.storage.findings import FiledVerdict
from rangectl.storage.integrity import require_intact
from rangectl.storage.run import Previous, Run, Status
from rangectl.storage.runfile import create_run, open_run
from rangectl.storage.setup import Setup
from rangectl.storage.stage import Stage
from rangectl.system.clock import duration_text
from rangectl.system.errors import CalibrationError, InputError

T = TypeVar("T")
_SHOWN_REASONS = 10
_BAND_WIDE = 0.75
"""Noise or an echo can flip a nearly linear antenna's sense, but over half the band at most."""


def _misfit(frequency_hz: Real, setup: Setup, wanted: Stage) -> str:
    """Say how a calibration differs from the stage that it would serve, in what both record."""
    differences = setup.differences(wanted.setup)
    if difference := Frequencies(frequency_hz).difference(wanted.frequency_hz):
        differences.insert(0, f"sweep has {difference}")
    return "; ".join(f"its {each}" for each in differences)


def _too_old(age_s: float, max_age_s: float | None) -> str:
    if max_age_s is None or age_s <= max_age_s:
        return ""
    return f"it is {duration_text(age_s)} old, and max_age is {duration_text(max_age_s)}"


def reuse_calibration(
    run: Run, path: Path, now_s: float = 0.0, max_age_s: float | None = None
) -> Run:
    """Return `run` with the calibration in `path`, copied whole so that the run stands alone."""
    with open_run(path) as source:
        if "calibration" not in source.stages:
            raise CalibrationError(f"{path}: holds no calibration")
        require_intact(
            source, "calibration", *(() if source.standard else ("three_antenna", "through"))
        )
        reused = _taken_over(run, source, path)
        if old := _too_old(now_s - library.calibrated_s(source), max_age_s):
            raise CalibrationError(f"{path}: {old}")
        return reused


def _taken_over(run: Run, source: Run, path: Path) -> Run:
    stage, scan = source.stages["calibration"], run.stages["measurement"]
    try:
        if differences := _misfit(stage.frequency_hz, stage.setup, scan):
            raise CalibrationError(differences)
        require_ports(stage, scan)
    except CalibrationError as error:
        raise CalibrationError(f"{path}: does not fit this measurement: {error}") from None
    if stage.pending().any():
        raise CalibrationError(f"{path}: its calibration is not finished; resume it first")
    assessment = assess(source)
    if not (assessment.accepted and assessment.calibrated):
        raise CalibrationError(f"{path}: its calibration was rejected: {assessment.reason()}")
    if source.verdict and library.is_set_aside(path):
        raise CalibrationError(f"{path}: is among the library's rejected calibrations")
    if looks_mirrored(source, assessment):
        advice = mirrored_advice(is_live=stage.setup.is_live)
        raise CalibrationError(f"{path}: its check antenna failed{advice}")
    # The copy lacks the source's events, so its standard carries the finding that rests on them.
    standard = assessment.calibrated.standard
    findings = (*standard.findings, *joined_series(source, "calibration"))
    return replace(
        run,
        stages=run.stages | {"calibration": stage.in_memory()},
        calibration=source.calibration,
        calibration_source=str(path),
        standard=replace(standard, findings=findings),
        previous=None,
    )


def _newest_fitting(
    folder: Path,
    wanted: Stage,
    use: Callable[[Run, Path], T | None],
    now_s: float = 0.0,
    max_age_s: float | None = None,
) -> tuple[T | None, list[str]]:
    """Try `use` on each accepted calibration that fits, newest first, until it gives something.

    Return that, and why newer ones were passed over.
    """

    def require_fit(accepted: bool, frequency_hz: Real, setup: Setup, taken_s: float) -> None:
        why = _misfit(frequency_hz, setup, wanted) if accepted else "it was rejected"
        if why := why or _too_old(now_s - taken_s, max_age_s):
            raise CalibrationError(f"{path}: {why}")

    passed_over = list[str]()
    for path, times in library.newest_first(folder):
        try:
            # A glance rules most out. Only one that may be used is read in full.
            if times and (swept := glance.sweep_and_setup(path)):
                require_fit(not library.is_set_aside(path), *swept, times.calibrated_s)
            with library.open_filed(path) as (filed, accepted):
                stage = filed.stages["calibration"]
                require_fit(accepted, stage.frequency_hz, stage.setup, library.calibrated_s(filed))
                if found := use(filed, path):
                    return found, passed_over
        except InputError as error:
            passed_over.append(str(error))
    return None, passed_over


def latest(run: Run, folder: Path, now_s: float, max_age_s: float | None) -> tuple[Run, list[str]]:
    """Return `run` with the newest accepted calibration that fits, and why not a newer one."""
    scan, use = run.stages["measurement"], partial(_taken_over, run)
    found, reasons = _newest_fitting(folder, scan, use, now_s, max_age_s)
    if (more := len(reasons) - _SHOWN_REASONS) > 0:
        reasons[_SHOWN_REASONS:] = [f"{more} older ones"]
    if found:
        return found, reasons
    listed = "".join(f"\n  {each}" for each in reasons) or " It is empty."
    raise CalibrationError(f"the library {folder} has no accepted calibration that fits.{listed}")


def last_accepted(folder: Path, run: Run) -> Previous | None:
    """Return the calibration to compare the run's with. Other assumptions would make it differ."""
    try:
        assumed = method_for(run, standard_of(run))[0].assumed
    except CalibrationError:
        return None

    def if_alike(filed: Run, _: Path) -> Previous | None:
        other = calibrate(filed, standard_of(filed))
        is_alike = other.method.assumed == assumed
        return Previous(other.response, other.level_db()) if is_alike else None

    return _newest_fitting(folder, run.stages["calibration"], if_alike)[0]


def looks_mirrored(run: Run, assessment: Assessment | None = None) -> bool:
    """Return whether the run's own calibration gives its check antenna the wrong sense, band-wide.

    Pass the run's `assessment` if it is at hand.
    """
    scan, aut = run.stages.get("measurement"), run.plan.measurement and run.plan.measurement.aut
    if run.calibration_source or not (scan and aut and aut.expect and aut.expect.sense):
        return False
    ahead = scan.done & positions_in(BORESIGHT, scan.positions)
    if not ahead.any() or (calibrated := (assessment or assess(run)).calibrated) is None:
        return False
    row = int(ahead.argmax())
    readings = port_readings(on_grid(run).stages["measurement"], slice(row, row + 1)).values
    if calibrated.leakage is not None:
        readings = readings - calibrated.leakage
    shape = describe(measure(calibrated.response, readings))
    return bool(np.mean(shape.sense == -SENSE_CODES[aut.expect.sense]) > _BAND_WIDE)


def file_in_library(run: Run, assessment: Assessment, folder: Path) -> Path:
    """File the run's calibration with its findings, unless it is filed already."""
    path = library.places(folder, run)[0 if assessment.accepted else 1]
    alone = replace(
        run,
        stages={"calibration": run.stages["calibration"]},
        standard=assessment.calibrated.standard if assessment.calibrated else standard_of(run),
        verdict=FiledVerdict(figures=assessment.figures, findings=assessment.findings),
        status=Status("complete" if assessment.accepted else "rejected", assessment.reason()),
    )
    if not library.is_filed(folder, run):
        create_run(path, alone)
    return path
