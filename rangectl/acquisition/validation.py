"""Validating a run's stages as they finish, and filing its calibration in the library."""

import logging
from dataclasses import replace
from pathlib import Path

from rangectl.acquisition.journal import Journal
from rangectl.calibration import library, reuse, three_antenna
from rangectl.calibration.acceptance import assess
from rangectl.calibration.standard import standard_of
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.storage.stage import StageName
from rangectl.system.errors import CalibrationError, DiskFault, InputError

log = logging.getLogger(__name__)


def validate_stage(path: Path, journal: Journal, stage: StageName) -> None:
    """Raises CalibrationError if the stage's sweeps must not be used."""
    with open_run(path) as run:
        if stage == "calibration":
            _judge_calibration(run, journal)
        elif run.calibration and not run.standard:
            standard_of(run)
        else:
            three_antenna.solve_three_antennas(run)


def _judge_calibration(run: Run, journal: Journal) -> None:
    folder = run.plan.library()
    # A run that is resumed later keeps the verdict that it was filed with.
    if folder is None or any(each.kind == "filed" for each in run.events):
        verdict = assess(run)
    else:
        if not library.is_filed(folder, run) and (previous := reuse.last_accepted(folder, run)):
            journal.store_previous(previous)
            run = replace(run, previous=previous)
        verdict = assess(run)
        try:
            filed = reuse.file_in_library(run, verdict, folder)
        except CalibrationError:
            raise
        except InputError as error:
            raise DiskFault(f"the calibration could not be filed: {error}") from None
        kept = "filed as" if verdict.accepted else "kept among the rejected ones as"
        journal.event("filed", f"the calibration is {kept} {filed}")
    if not verdict.accepted:
        raise CalibrationError(verdict.reason())


def withdraw_if_mirrored(path: Path, folder: Path) -> None:
    """Only the run's own calibration: a wrong antenna must not displace an earlier good one."""
    with open_run(path) as run:
        if not reuse.looks_mirrored(run):
            return
    try:
        kept = library.withdraw(folder, run)
    except OSError as error:
        log.error("the calibration looks mirrored; take it out of %s by hand (%s)", folder, error)
        return
    if kept and kept.parent == folder:
        log.warning(
            "the check antenna looks mirrored. The calibration could not be moved, so the file %s "
            "marks it as rejected",
            kept,
        )
    elif kept:
        log.warning("the check antenna looks mirrored, so the calibration is moved to %s", kept)
