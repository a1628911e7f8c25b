"""Using one run's calibration for another's measurement, and choosing one from the library."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.calibration import library
from rangectl.calibration.acceptance import Assessment, assess
from rangectl.calibration.cautions import joined_series
from rangectl.calibration.method import require_ports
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
from rangectl.storage.run import KnownStandard, Previous, Run, Status
from rangectl.storage.runfile import open_run
from rangectl.storage.setup import Setup
from rangectl.storage.stage import Stage
from rangectl.system.clock import duration_text
from rangectl.system.errors import CalibrationError, InputError

_SHOWN_REASONS = 10
_BAND_WIDE = 0.75
"""Noise or an echo can flip a nearly linear antenna's sense, but over half the band at most."""


def misfit(frequency_hz: Real, setup: Setup, wanted: Stage) -> list[str]:
    """How a calibration differs from the stage that it would serve, in what both record."""
    differences = setup.differences(wanted.setup)
    if difference := Frequencies(frequency_hz).difference(wanted.frequency_hz):
        differences.insert(0, f"sweep has {difference}")
    return differences


def _too_old(age_s: float, max_age_s: float | None) -> str | None:
    if max_age_s is None or age_s <= max_age_s:
        return None
    return f"it is {duration_text(age_s)} old, and max_age is {duration_text(max_age_s)}"


def reuse_calibration(
    run: Run, path: Path, now_s: float = 0.0, max_age_s: float | None = None
) -> Run:
    """`run` with the calibration in `path`, copied whole so that the run stands alone."""
    with open_run(path) as source:
        stage = source.stages.get("calibration")
        if stage is None:
            raise CalibrationError(f"{path}: holds no calibration")
        require_intact(
            source, "calibration", *(() if source.standard else ("three_antenna", "through"))
        )
        if differences := misfit(stage.frequency_hz, stage.setup, run.stages["measurement"]):
            raise CalibrationError(
                f"{path}: does not fit this measurement: its {'; its '.join(differences)}"
            )
        try:
            require_ports(stage, run.stages["measurement"])
        except CalibrationError as error:
            raise CalibrationError(f"{path}: does not fit this measurement: {error}") from None
        if stage.pending().any():
            raise CalibrationError(f"{path}: its calibration is not finished; resume it first")
        if not (verdict := assess(source)).accepted:
            raise CalibrationError(f"{path}: its calibration was rejected: {verdict.reason()}")
        if source.verdict and library.is_set_aside(path):
            raise CalibrationError(f"{path}: is among the library's rejected calibrations")
        if looks_mirrored(source, verdict):
            advice = mirrored_advice(is_live=stage.setup.is_live)
            raise CalibrationError(f"{path}: its check antenna failed{advice}")
        if old := _too_old(now_s - (stage.last_time_s() or source.created_s), max_age_s):
            raise CalibrationError(f"{path}: {old}")
        return replace(
            run,
            stages=run.stages | {"calibration": stage.in_memory()},
            calibration=source.calibration,
            calibration_source=str(path),
            standard=_standard_to_copy(source),
            previous=None,
        )


def _standard_to_copy(source: Run) -> KnownStandard:
    """It carries the doubts that rest on the source's events, which a copy does not have."""
    standard = standard_of(source)
    return replace(standard, findings=(*standard.findings, *joined_series(source, "calibration")))


def _fitting(
    folder: Path,
    wanted: Stage,
    passed_over: list[str],
    now_s: float = 0.0,
    max_age_s: float | None = None,
) -> Iterator[Path]:
    """The accepted calibrations that fit, newest first. `passed_over` is told of the others."""

    def why_not(accepted: bool, frequency_hz: Real, setup: Setup, taken_s: float) -> str | None:
        if not accepted:
            return "it was rejected"
        if differences := misfit(frequency_hz, setup, wanted):
            return f"its {'; its '.join(differences)}"
        return _too_old(now_s - taken_s, max_age_s)

    for path, times in library.newest_first(folder):
        try:
            why = None
            if times and (swept := glance.sweep_and_setup(path)):
                why = why_not(not library.is_set_aside(path), *swept, times.calibrated_s)
            if not why:  # Only one that may be used is read in full.
                each = library.entry(path, folder)
                why = why_not(each.accepted, each.frequency_hz, each.setup, each.calibrated_s)
        except InputError as error:
            passed_over.append(str(error))
            continue
        if why:
            passed_over.append(f"{path}: {why}")
        else:
            yield path


def latest(run: Run, folder: Path, now_s: float, max_age_s: float | None) -> tuple[Run, list[str]]:
    """`run` with the newest accepted calibration that fits, and why others were passed over."""
    passed_over: list[str] = []
    for path in _fitting(folder, run.stages["measurement"], passed_over, now_s, max_age_s):
        try:
            return reuse_calibration(run, path), _first_reasons(passed_over)
        except InputError as error:
            passed_over.append(str(error))
    reasons = "".join(f"\n  {each}" for each in _first_reasons(passed_over)) or " It is empty."
    raise CalibrationError(f"the library {folder} has no accepted calibration that fits.{reasons}")


def _first_reasons(reasons: list[str]) -> list[str]:
    more = len(reasons) - _SHOWN_REASONS
    return [*reasons[:_SHOWN_REASONS], f"{more} older ones"] if more > 0 else reasons


def looks_mirrored(run: Run, verdict: Assessment | None = None) -> bool:
    """Whether the run's own calibration gives its check antenna the wrong sense, band-wide.

    `verdict` is the run's, where it has just been judged.
    """
    scan, aut = run.stages.get("measurement"), run.plan.measurement and run.plan.measurement.aut
    if run.calibration_source or not (scan and aut and aut.expect and aut.expect.sense):
        return False
    ahead = scan.done & positions_in(BORESIGHT, scan.commanded_deg, run.plan.stack())
    if not ahead.any() or (calibrated := (verdict or assess(run)).calibrated) is None:
        return False
    row = int(ahead.argmax())
    readings = port_readings(on_grid(run).stages["measurement"], slice(row, row + 1)).values
    if calibrated.leakage is not None:
        readings = readings - calibrated.leakage
    shape = describe(measure(calibrated.response, readings))
    return bool(np.mean(shape.sense == -SENSE_CODES[aut.expect.sense]) > _BAND_WIDE)


def last_accepted(folder: Path, run: Run) -> Previous | None:
    """One made with other assumptions would differ by those, and so is not compared."""
    stage, own = run.stages["calibration"], assess(run).calibrated
    for path in _fitting(folder, stage, []) if own else ():
        with open_run(path) as earlier:
            other = assess(earlier).calibrated
        if own and other and other.method.assumed == own.method.assumed:
            return Previous(other.response, other.level_db())
    return None


def file_in_library(run: Run, verdict: Assessment, folder: Path) -> Path:
    filed = FiledVerdict(figures=verdict.figures, findings=verdict.findings)
    alone = replace(
        run,
        stages={"calibration": run.stages["calibration"]},
        standard=standard_of(run),
        verdict=filed,
        status=Status("complete" if verdict.accepted else "rejected", verdict.reason()),
    )
    return library.file_calibration(folder, alone)
