"""Making a run's results, with the options of its latest reduction unless others are given."""

import contextlib
import logging
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from rangectl.calibration import reuse
from rangectl.calibration.standard import resolve_standard, standard_file
from rangectl.model.findings import EVERYTHING, note, tell, warn, warning
from rangectl.plan.calibration import Standard
from rangectl.polarization.ellipse import Real
from rangectl.results.results_file import (
    ResultsStatus,
    passing_results,
    results_status,
    write_results,
)
from rangectl.storage import hdf
from rangectl.storage.integrity import damage_text, verified
from rangectl.storage.outcome import Outcome
from rangectl.storage.paths import RUN_SUFFIXES, log_path, results_path
from rangectl.storage.recipe import Recipe, Source, keep_recipe, last_recipe
from rangectl.storage.results import Results, open_results
from rangectl.storage.run import KnownStandard, Run
from rangectl.storage.runfile import open_run
from rangectl.system import files, logfile
from rangectl.system.errors import InputError, NoPolarization, NoSuchColumn

log = logging.getLogger(__name__)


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
    return replace(run, standard=standard)


def _unchanged(source: Source, run: Run) -> Path:
    if identity(path := source.find(run)) != source.identity:
        raise InputError(f"{path} has changed since")
    return path


def as_last_reduced(run: Run) -> tuple[Run, Recipe]:
    """Return the run with the calibration and standard of its latest reduction, and its recipe."""
    recipe, used = last_recipe(run) or Recipe(), run
    try:
        if recipe.calibration:
            used = reuse.reuse_calibration(used, _unchanged(recipe.calibration, run))
        if recipe.standard:
            used = with_standard(used, _unchanged(recipe.standard, run))
    except InputError as error:
        raise InputError(
            f"{run.name()}: its results were made with {recipe.text()}, and cannot be made again: "
            f"{error}. Run `rangectl reduce` with the options that you want"
        ) from None
    return used, recipe


def make_results(
    run: Run, recipe: Recipe, why: str = "", make: Callable[..., Outcome] = write_results
) -> Outcome:
    """Make the results beside the run, keep their recipe, and add a line to the run's log."""
    assert run.path
    outcome = make(run, results_path(run.path), recipe)
    keep_recipe(run, recipe)
    with contextlib.suppress(InputError), logfile.run_log(log_path(run.path)):
        log.info(
            "reduced by rangectl %s %s%s: verdict %s",
            hdf.software_versions()["rangectl"],
            f"with {recipe.text()}" if recipe.text() else "as planned",
            f", since {why}" if why else "",
            outcome.conclude(run.status.state).verdict,
        )
    return outcome


def announce(run: Run, now: ResultsStatus, recipe: Recipe, done: str) -> None:
    """Say that results are made without being asked for.

    A calibration is filed in the library with none, so there is nothing to say of its first.
    """
    is_first = last_recipe(run) is None
    if run.verdict and is_first:
        return
    how = f"with {recipe.text()}, as before" if recipe.text() else "as the plan has it"
    if run.is_finished() and is_first:
        how += ". No --standard, --calibration or --gate is on record; give any to `reduce` again"
    say = warning if run.is_finished() or recipe.text() else note
    tell(say("results-remade", f"{now.why_not}; the results are {done}, {how}"))


def warn_of_damage(run: Run, outcome: Outcome) -> None:
    """Warn of damage to sweeps that were whole when the results were made."""
    is_known = outcome.flags.get("damaged") or not run.is_finished()
    if not is_known and (damaged := verified(run).damaged):
        warn("sweeps-damaged", f"{run.name()}: {damage_text(run, damaged)}. Keep its results file")


def _can_write_in(folder: Path) -> bool:
    try:
        files.require_writable(folder)
    except InputError:
        return False
    return True


@contextlib.contextmanager
def _older_results(path: Path, message: str) -> Iterator[Results]:
    with open_results(path) as results:
        results.outcome.findings.append(warning("older-results", message, *EVERYTHING))
        yield results


def current_results(
    run: Run, now: ResultsStatus, *, keep: bool = True
) -> contextlib.AbstractContextManager[Results]:
    """Open the results, and make them again if they are missing, damaged or out of date.

    With `keep`, new results are stored beside the run, where that can be done.
    """
    assert run.path
    path = results_path(run.path)
    if now.outcome:
        return open_results(path)
    try:
        used, recipe = as_last_reduced(run)
    except InputError as error:
        if not now.is_older:
            raise
        return _older_results(path, f"{now.why_not}, and these are still its numbers. {error}")
    keep = keep and _can_write_in(path.parent)
    announce(run, now, recipe, "made again" if keep else "worked out again but not kept")
    if keep:
        try:
            make_results(used, recipe, now.why_not)
            return open_results(path)
        except files.FileInUse as error:
            warn("results-in-use", f"{error}. For now, the new results are used but not kept")
    return passing_results(used, recipe)


@contextlib.contextmanager
def run_and_results(path: Path) -> Iterator[tuple[Run, Results]]:
    with open_run(path) as run, current_results(run, results_status(run)) as results:
        warn_of_damage(run, results.outcome)
        yield run, results
