"""Making a run's results, with the options of its latest reduction unless others are given."""

import contextlib
import logging
import tempfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from rangectl.calibration import reuse
from rangectl.calibration.standard import resolve_standard, standard_file
from rangectl.model.flags import Flag
from rangectl.plan.calibration import Standard
from rangectl.polarization.ellipse import Real
from rangectl.results.reduce import Standing, reduce_run, standing
from rangectl.storage import hdf
from rangectl.storage.findings import Findings
from rangectl.storage.integrity import damage_text, verified
from rangectl.storage.overrides import (
    Overrides,
    Source,
    keep_overrides,
    last_overrides,
    overrides_restored_if_in_use,
)
from rangectl.storage.paths import RUN_SUFFIXES, log_path, results_path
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
    """The stated polarization serves only where the file gives none."""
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
    path = source.find(run)
    now = identity(path)
    if source.identity not in (None, now):
        raise InputError(f"{path} has changed since")
    # An earlier release kept no checksum of a table, so only the files' times can tell.
    assert run.path
    is_table = source.identity is None and path.suffix.lower() not in RUN_SUFFIXES
    if is_table and path.stat().st_mtime > results_path(run.path).stat().st_mtime:
        raise InputError(f"{path} is newer than they are")
    return path


def _is_in_use(source: Source, run: Run) -> bool:
    return run.standard is not None and source.path in run.standard.origin


def as_last_reduced(run: Run) -> tuple[Run, Overrides]:
    """With the calibration and the standard of its latest reduction, and all its options."""
    given, used = last_overrides(run) or Overrides(), run
    try:
        if given.calibration:
            used = reuse.reuse_calibration(used, _unchanged(given.calibration, run))
        source = given.standard
        # Read from an earlier release's findings, it may be the other calibration's own.
        if source and (source.identity or not _is_in_use(source, used)):
            used = with_standard(used, _unchanged(source, run))
    except InputError as error:
        raise InputError(
            f"{run.name()}: its results were made with {given.text()}, and cannot be made again: "
            f"{error}. Run `rangectl reduce` with the options that you want"
        ) from None
    return used, given


def make_results(run: Run, given: Overrides, why: str = "") -> Findings:
    """Beside the run, with a line in its log. `run` is as `reduce_run` takes it."""
    assert run.path
    with overrides_restored_if_in_use(run.path):
        when_made = partial(keep_overrides, run, given)
        findings = reduce_run(run, results_path(run.path), given, when_made)
    with contextlib.suppress(InputError), logfile.run_log(log_path(run.path)):
        log.info(
            "reduced by rangectl %s %s%s: %d of %d checks failed",
            hdf.software_versions()["rangectl"],
            f"with {given.text()}" if given.text() else "as planned",
            f", since {why}" if why else "",
            len(findings.failed_checks()),
            len(findings.checks),
        )
    return findings


def announce(run: Run, now: Standing, given: Overrides, outcome: str) -> None:
    """Results that are made without being asked for are never made in silence.

    A calibration is filed in the library with none, so there is nothing to say of its first.
    """
    if run.verdict and last_overrides(run) is None:
        return
    how = f"with {given.text()}, as before" if given.text() else "as the plan has it"
    if run.is_finished() and last_overrides(run) is None:
        how += ". No --standard, --calibration or --gate is on record; give any to `reduce` again"
    level = logging.WARNING if run.is_finished() or given.text() else logging.INFO
    log.log(level, "%s; %s, %s", now.why_not, outcome, how, extra={"kind": "note"})


def warn_of_damage(run: Run, findings: Findings) -> None:
    """To sweeps that were whole when the results were made, which so are still right."""
    if findings.flags.get(str(Flag.damaged.name)) or not run.is_finished():
        return
    if damaged := verified(run).damaged:
        log.warning("%s: %s. Keep its results file", run.name(), damage_text(run, damaged))


def _may_write_beside(path: Path) -> bool:
    try:
        files.require_writable(path.parent)
    except InputError:
        return False
    return True


def _made_beside(run: Run, given: Overrides, why: str) -> bool:
    try:
        make_results(run, given, why)
    except files.FileInUse as error:
        log.warning("%s. For now, the new results are used but not kept", error)
        return False
    return True


@contextlib.contextmanager
def current_results(run: Run, now: Standing, *, keep: bool = True) -> Iterator[Results]:
    """Made again if they are missing, damaged or out of date; beside the run, if to `keep`."""
    assert run.path
    path, caution = results_path(run.path), ""
    with contextlib.ExitStack() as stack:
        if now.findings is None:
            try:
                used, given = as_last_reduced(run)
            except InputError as error:
                if not now.is_older:
                    raise
                caution = f"{now.why_not}, and these are still its numbers. {error}"
            else:
                keep = keep and _may_write_beside(run.path)
                outcome = "made again" if keep else "worked out again but not kept"
                announce(run, now, given, f"the results are {outcome}")
                if not (keep and _made_beside(used, given, now.why_not)):
                    path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "results.h5"
                    reduce_run(used, path, given)
        results = stack.enter_context(open_results(path))
        results.findings.notes += [caution] if caution else []
        yield results


def findings_so_far(run: Run) -> Findings:
    """Of an unfinished run. Nothing is kept."""
    used, given = as_last_reduced(run)
    with tempfile.TemporaryDirectory() as folder:
        return reduce_run(used, Path(folder) / "results.h5", given)


@contextlib.contextmanager
def run_and_results(path: Path) -> Iterator[tuple[Run, Results]]:
    """Where the results were made with another run's calibration, `findings` names it."""
    with open_run(path) as run, current_results(run, standing(run)) as results:
        warn_of_damage(run, results.findings)
        yield run, results
