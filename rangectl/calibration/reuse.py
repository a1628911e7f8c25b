"""Using one run's calibration for another's measurement, directly or through the library."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from rangectl.calibration import library
from rangectl.calibration.acceptance import Assessment, assess
from rangectl.calibration.check_antenna import failed_check
from rangectl.calibration.corrections import as_corrected
from rangectl.calibration.disproof import DISPROVED, disproof
from rangectl.calibration.method import is_rolled, require_ports
from rangectl.calibration.solving import SolvedCalibration, calibrate, method_for
from rangectl.calibration.standard import standard_of
from rangectl.limits.judge import mirrored_advice
from rangectl.model.frequencies import Frequencies
from rangectl.model.overruling import overruled
from rangectl.model.quantities import LIMITED, Needs
from rangectl.polarization.ellipse import Real
from rangectl.storage import glance
from rangectl.storage.integrity import ALTERED, require_intact
from rangectl.storage.recipe import Recipe
from rangectl.storage.run import Previous, Run
from rangectl.storage.runfile import open_run
from rangectl.storage.setup import Setup
from rangectl.storage.stage import StageName
from rangectl.system.clock import duration_text
from rangectl.system.errors import CalibrationError, InputError

T = TypeVar("T")
_SHOWN_REASONS = 10


def _misfit(frequency_hz: Real, setup: Setup, run: Run, name: StageName) -> str:
    """Say how a calibration differs from the run's stage that it would serve, if it does."""
    differences = setup.differences(_setup(run, name))
    if difference := Frequencies(frequency_hz).difference(run.stages[name].frequency_hz):
        differences.insert(0, f"sweep has {difference}")
    return "; ".join(f"its {each}" for each in differences)


def _setup(run: Run, name: StageName) -> Setup:
    is_copy = name == "calibration" and run.calibration_source
    return run.stages[name].setup if is_copy else run.stages[name].setup.as_in(run.plan)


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
        if not source.is_sealed():
            raise CalibrationError(f"{path}: {ALTERED}")
        require_intact(
            source, "calibration", *(() if source.standard else ("three_antenna", "through"))
        )
        reused = _taken_over(run, source, run.plan.library() or source.plan.library())
        if old := _too_old(now_s - library.calibrated_s(source), max_age_s):
            raise CalibrationError(f"{path}: {old}")
        return reused


def _accepted(run: Run, source: Run) -> Assessment:
    """Return the assessment of `source`'s calibration, unless it cannot serve the run's scan."""
    stage, path = source.stages["calibration"], source.path
    assert path
    try:
        setup = _setup(source, "calibration")
        if differences := _misfit(stage.frequency_hz, setup, run, "measurement"):
            raise CalibrationError(differences)
        require_ports(stage, run.stages["measurement"])
    except CalibrationError as error:
        raise CalibrationError(f"{path}: does not fit this measurement: {error}") from None
    if stage.pending().any():
        raise CalibrationError(f"{path}: its calibration is not finished; resume it first")
    assessment = assess(source)
    if not assessment.accepted:
        raise CalibrationError(f"{path}: its calibration was rejected: {assessment.reason()}")
    if what := failed_check(source, assessment.calibrated):
        advice = mirrored_advice(is_live=stage.setup.is_live) if what == "sense" else ""
        raise CalibrationError(f"{path}: its check antenna failed on {what}{advice}")
    folder = source.plan.library()
    copies = [path] if source.verdict else library.places(folder, source) if folder else ()
    if any(each.exists() and library.is_set_aside(each) for each in copies):
        raise CalibrationError(f"{path}: is among the library's rejected calibrations")
    return assessment


def _lacking(run: Run, solved: SolvedCalibration) -> str:
    """Say what the run's scan needs that a partial calibration does not measure."""
    scan, method = run.stages["measurement"], solved.method
    if scan.has_both_ports and (method.copolar_axes or (method.b_from_a and not is_rolled(scan))):
        return "it is partial, and this scan measures polarization. To use it even so, name it"
    limits = run.plan.measurement.limits if run.plan.measurement else ()
    needs_gain = any(Needs.GAIN in LIMITED[key].needs for each in limits for key in each.bounds())
    if needs_gain and solved.standard.gain_dbi is None:
        return "its standard has no gain, and this plan has a limit on gain"
    return ""


def _measured_until_s(run: Run) -> float:
    """Return when a stored run's scan ended, in the library's order. A new one is yet to come."""
    if run.path is None:
        return math.inf
    return (not run.is_simulated() and run.stages["measurement"].last_time_s()) or run.created_s


def _taken_over(run: Run, source: Run, folder: Path | None, *, if_whole: bool = False) -> Run:
    """Return `run` with `source`'s calibration, its corrections and what is known against it.

    The library in `folder` is searched for a later calibration that disproves it.
    """
    source, recipe = as_corrected(source)
    assessment, stage = _accepted(run, source), source.stages["calibration"]
    solved = assessment.calibrated
    assert solved
    if if_whole and (lacking := _lacking(run, solved)):
        raise CalibrationError(f"{source.path}: {lacking}")
    # The copy lacks the source's events and plan, so it carries the findings that rest on them.
    own = [*overruled((e for e in stage.findings if e.code != DISPROVED), source.plan.overrule)]
    own += [each for each in assessment.findings if each.binds or each.code in source.plan.overrule]
    own += disproof(source, solved, folder, _measured_until_s(run)) if folder else ()
    stage = replace(stage, findings=(*dict.fromkeys(own),), setup=_setup(source, "calibration"))
    of_standard = overruled(solved.standard.findings, source.plan.overrule)
    states_gate = run.plan.gate or (run.path is None and "gate" in run.plan.model_fields_set)
    return replace(
        run if states_gate else Recipe(gate=recipe.gate).applied_to(run),
        stages=run.stages | {"calibration": stage.in_memory()},
        calibration=source.calibration,
        calibration_source=str(source.path),
        standard=replace(solved.standard, findings=of_standard),
        previous=None,
    )


def _newest_fitting(
    folder: Path,
    run: Run,
    name: StageName,
    use: Callable[[Run, bool], T | None],
    now_s: float = 0.0,
    max_age_s: float | None = None,
) -> tuple[T | None, list[str]]:
    """Try `use` on each accepted calibration that fits a stage, newest first, until it gives one.

    It is also told whether any newer was passed over. Return what it gives, and why they were.
    """

    def require_fit(accepted: bool, frequency_hz: Real, setup: Setup, taken_s: float) -> None:
        why = _misfit(frequency_hz, setup, run, name) if accepted else "it was rejected"
        if why := why or _too_old(now_s - taken_s, max_age_s):
            raise CalibrationError(f"{path}: {why}")

    passed_over = list[str]()
    for path, times in library.newest_first(folder):
        try:
            # A glance rules most out. Only one that may be used is read in full.
            if times and (swept := glance.sweep_and_setup(path)):
                require_fit(not library.is_set_aside(path), *swept, times.calibrated_s)
            with library.open_filed(path) as (filed, accepted):
                swept = filed.stages["calibration"].frequency_hz, _setup(filed, "calibration")
                require_fit(accepted, *swept, library.calibrated_s(filed))
                if found := use(filed, bool(passed_over)):
                    return found, passed_over
        except InputError as error:
            passed_over.append(str(error))
    return None, passed_over


def latest(run: Run, folder: Path, now_s: float, max_age_s: float | None) -> tuple[Run, list[str]]:
    """Return `run` with the newest accepted calibration that fits, and why not a newer one."""

    def use(filed: Run, has_newer: bool) -> Run:
        return _taken_over(run, filed, folder if has_newer else None, if_whole=True)

    found, reasons = _newest_fitting(folder, run, "measurement", use, now_s, max_age_s)
    if (more := len(reasons) - _SHOWN_REASONS) > 0:
        reasons[_SHOWN_REASONS:] = [f"{more} older ones"]
    if found:
        return found, reasons
    listed = "".join(f"\n  {each}" for each in reasons) or " It is empty."
    raise CalibrationError(f"the library {folder} has no accepted calibration that fits.{listed}")


def require_not_disproved(run: Run) -> None:
    """Refuse to measure more with a run's finished calibration, if a later one disproves it."""
    stage, folder = run.stages.get("calibration"), run.plan.library()
    if not (folder and stage and "measurement" in run.stages) or DISPROVED in run.plan.overrule:
        return
    if not stage.pending().any() and (solved := assess(run).calibrated):
        for each in disproof(run, solved, folder):
            raise CalibrationError(f"{run.name()}: {each.message}")


def last_accepted(folder: Path, run: Run) -> Previous | None:
    """Return the calibration to compare the run's with. Other assumptions would make it differ."""
    try:
        assumed = method_for(run, standard_of(run))[0].assumed
    except CalibrationError:
        return None

    def if_alike(filed: Run, _: bool) -> Previous | None:
        other = calibrate(filed, standard_of(as_corrected(filed)[0]))
        is_alike = other.method.assumed == assumed
        return Previous(other.response, other.level_db()) if is_alike else None

    return _newest_fitting(folder, run, "calibration", if_alike)[0]
