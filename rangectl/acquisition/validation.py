"""Validating a run's stages as they finish, and filing its calibration in the library."""

from dataclasses import replace
from pathlib import Path

from rangectl.acquisition.journal import Journal
from rangectl.calibration import filing, library, reuse, three_antenna
from rangectl.calibration.acceptance import assess
from rangectl.calibration.check_antenna import failed_check
from rangectl.calibration.standard import standard_of
from rangectl.model.findings import warn
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.storage.stage import StageName
from rangectl.system.errors import CalibrationError, DiskFault, InputError


def validate_stage(path: Path, journal: Journal, stage: StageName) -> None:
    """Raise CalibrationError if the stage's sweeps must not be used."""
    with open_run(path) as run:
        if stage == "calibration":
            _judge_calibration(run, journal)
        elif run.calibration and not run.standard:
            standard_of(run)
        else:
            three_antenna.solve_three_antennas(run)


def _judge_calibration(run: Run, journal: Journal) -> None:
    # A run that is resumed later keeps the verdict that it was filed with.
    folder = None if any(each.kind == "filed" for each in run.events) else run.plan.library()
    is_new = folder and not library.is_filed(folder, run)
    if folder and is_new and (previous := reuse.last_accepted(folder, run)):
        journal.store_previous(previous)
        run = replace(run, previous=previous)
    verdict = assess(run)
    if folder:
        try:
            filed = filing.file_in_library(run, verdict, folder)
        except CalibrationError:
            raise
        except InputError as error:
            raise DiskFault(f"the calibration could not be filed: {error}") from None
        kept = "filed as" if verdict.accepted else "kept among the rejected ones as"
        journal.event("filed", f"the calibration is {kept} {filed}")
    if not verdict.accepted:
        raise CalibrationError(verdict.reason())


def withdraw_if_check_fails(path: Path, folder: Path) -> None:
    """Withdraw only the run's own calibration: a wrong antenna must not displace a good one."""
    with open_run(path) as run:
        if not library.places(folder, run)[0].exists():
            return
        if not (what := failed_check(run, assess(run).calibrated)):
            return
    cause = f"the check antenna has the wrong {what}"
    try:
        kept = library.withdraw(folder, run)
    except OSError as error:
        advice = f"take its calibration out of {folder} by hand ({error})"
        warn("calibration-not-withdrawn", f"{cause}; {advice}")
        return
    if kept:
        how = "could not be moved, but is marked by" if kept.parent == folder else "is moved to"
        warn("calibration-withdrawn", f"{cause}, so the calibration is rejected. It {how} {kept}")
