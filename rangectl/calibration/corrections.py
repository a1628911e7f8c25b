"""What `reduce` has corrected in a run's calibration, which goes wherever that is used."""

import contextlib
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.calibration.acceptance import assess
from rangectl.calibration.standard import resolve_standard, standard_file, standard_of
from rangectl.model.overruling import overruled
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


def _origin(run: Run) -> Path | None:
    """Return the file that a run's calibration was copied from, if that still has it."""
    if not run.calibration_source:
        return None
    with contextlib.suppress(InputError), open_run(path := Path(run.calibration_source)) as origin:
        own, stage, first = run.stages["calibration"], origin.stages.get("calibration"), slice(1)
        is_same = stage and np.array_equal(own.read(first), stage.read(first), equal_nan=True)
        recipe = last_recipe(origin) or Recipe()
        if is_same and not origin.calibration_source and not recipe.calibration:
            return path
    return None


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
    if not recipe.standard and (path := _origin(run)):
        with open_run(path) as stored:
            origin, first = as_corrected(stored)
            known = standard_of(origin)
            of_standard = overruled(known.findings, origin.plan.overrule)
            run = replace(run, standard=replace(known, findings=of_standard))
        recipe = recipe.model_copy(update={"gate": recipe.gate or first.gate})
    return recipe.applied_to(run), recipe
