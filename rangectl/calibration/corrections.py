"""What `reduce` has corrected in a run's calibration, which goes wherever that is used."""

import zlib
from dataclasses import replace
from pathlib import Path

from rangectl.calibration.acceptance import assess
from rangectl.calibration.standard import resolve_standard, standard_file
from rangectl.plan.calibration import Standard
from rangectl.polarization.ellipse import Real
from rangectl.storage.paths import RUN_SUFFIXES
from rangectl.storage.recipe import Recipe, Source, last_recipe
from rangectl.storage.run import KnownStandard, Run
from rangectl.storage.runfile import open_run
from rangectl.system.errors import CalibrationError, InputError, NoPolarization, NoSuchColumn


def identity(path: Path) -> str:
    if path.suffix.lower() in RUN_SUFFIXES:
        with open_run(standard_file(path)) as run:
            return run.run_id
    try:
        return f"{zlib.crc32(path.read_bytes()):08x}"
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _file_first(config: Standard, frequency_hz: Real) -> KnownStandard:
    """Resolve a standard. The stated polarization serves only where the file gives none."""
    unstated = config.model_copy(update=dict.fromkeys(("axial_ratio", "tilt", "sense")))
    try:
        return resolve_standard(unstated, frequency_hz)
    except NoPolarization:
        if not config.states_polarization():
            raise
    return resolve_standard(config, frequency_hz)


def with_standard(run: Run, path: Path) -> Run:
    if not (run.calibration and (planned := run.calibration.standard)):
        raise InputError(f"{run.name()}: holds no calibration to use a standard for")
    frequency_hz = run.stages["calibration"].frequency_hz
    config = planned.model_copy(update={"file": path, "gain": None})
    try:
        standard = _file_first(config, frequency_hz)
    except NoSuchColumn:  # The plan names a column of its own table, and this is another.
        standard = _file_first(config.model_copy(update={"column": None}), frequency_hz)
    # If it agreed with the last calibration as planned, the range had not changed: only the
    # standard was wrong, and perhaps for both.
    previous = None if run.previous and assess(run).accepted else run.previous
    return replace(run, standard=standard, previous=previous)


def unchanged(source: Source, run: Run) -> Path:
    if identity(path := source.find(run)) != source.identity:
        why = "has changed since" if source.identity else "may have changed; no checksum was kept"
        raise InputError(f"{path} {why}")
    return path


def as_corrected(run: Run) -> tuple[Run, Recipe]:
    """Return the run as if it had been planned as its latest reduction has it, and that recipe."""
    recipe = last_recipe(run) or Recipe()
    if recipe.calibration and recipe.calibration.identity != run.run_id:
        raise CalibrationError(
            f"{run.name()}: `reduce` has replaced its calibration; use {recipe.calibration.path}"
        )
    try:
        run = with_standard(run, unchanged(recipe.standard, run)) if recipe.standard else run
    except InputError as error:
        raise CalibrationError(
            f"{run.name()}: its standard was corrected, and that cannot be done again: {error}. "
            "Run `rangectl reduce` on it with the options that you want"
        ) from None
    return recipe.applied_to(run), recipe
