"""Making a run's results, with the options of its latest reduction unless others are given."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from rangectl.calibration import reuse
from rangectl.calibration.corrections import unchanged, with_standard
from rangectl.model.findings import Finding, Severity, note, tell, warn, warning
from rangectl.results.results_file import (
    LEAST_SOUND_REVISION,
    REVISION,
    fingerprint,
    passing_results,
    results_size_bytes,
    write_results,
)
from rangectl.results.sentences import log_lines
from rangectl.storage import hdf
from rangectl.storage.integrity import damage_text, verified
from rangectl.storage.outcome import Outcome
from rangectl.storage.paths import log_path, results_path
from rangectl.storage.recipe import Recipe, keep_recipe, last_recipe
from rangectl.storage.results import Results, open_results
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.system import files, logfile
from rangectl.system.errors import InputError

log = logging.getLogger(__name__)


def with_sources(run: Run, recipe: Recipe) -> Run:
    """Return the run with the calibration and the standard that an earlier recipe names."""
    used = run
    try:
        if recipe.calibration:
            used = reuse.reuse_calibration(used, unchanged(recipe.calibration, run))
        if recipe.standard:
            used = with_standard(used, unchanged(recipe.standard, run))
    except InputError as error:
        raise InputError(
            f"{run.name()}: its results were made with {recipe.text()}, and cannot be made again: "
            f"{error}. Run `rangectl reduce` with the options that you want"
        ) from None
    return used


def as_last_reduced(run: Run) -> tuple[Run, Recipe]:
    """Return the run with the calibration and standard of its latest reduction, and its recipe."""
    recipe = last_recipe(run) or Recipe()
    return with_sources(run, recipe), recipe


class ResultsStatus(NamedTuple):
    outcome: Outcome | None
    """It is None unless the results beside the run are there, whole, and the best to be had."""
    why_not: str = ""
    is_spared: bool = False
    """The results file has what damaged sweeps no longer give, so new results are not kept."""


def _damage_since(run: Run, outcome: Outcome) -> str:
    """Describe any damage to sweeps that were whole when these results were made."""
    is_known = outcome.flags.get("damaged") or not run.is_finished()
    return "" if is_known or not (damaged := verified(run).damaged) else damage_text(run, damaged)


def _older(run: Run, path: Path, outcome: Outcome, revision: int) -> ResultsStatus:
    """Keep an earlier release's results only if new ones cannot be made, or would have less."""
    why = f"{path} is from an earlier release"
    try:
        as_last_reduced(run)
        obstacle = _damage_since(run, outcome)
    except InputError as error:
        obstacle = str(error)
    if not obstacle:
        return ResultsStatus(None, why)
    if revision >= LEAST_SOUND_REVISION:
        outcome.findings.append(note("older-results", f"{why}, and still hold: {obstacle}"))
        return ResultsStatus(outcome)
    # That release kept the values that its findings spoilt, and the oldest gave no codes.
    doubts = [each for each in outcome.findings if not each.passed]
    if any(each.spoils or each.code.startswith("earlier-") for each in doubts):
        return ResultsStatus(None, f"{why}, which left in values that it doubted", is_spared=True)
    message = f"{why}, so its numbers cannot be judged by today's rules: {obstacle}"
    kept = Finding("older-results", message, Severity.UNDECIDED, name="older results")
    outcome.findings = [*doubts, kept]
    return ResultsStatus(outcome)


def results_status(run: Run) -> ResultsStatus:
    assert run.path
    if not (path := results_path(run.path)).exists():
        return ResultsStatus(None, f"{path} is missing")
    try:
        with open_results(path) as results:
            made_from = dict(results.made_from)
            revision = made_from.pop("revision", 0)
            if made_from != fingerprint(run):
                raise InputError(f"{path} was not made from the sweeps that the run has now")
            results.verify()
    except InputError as error:
        return ResultsStatus(None, str(error))
    if revision < REVISION:
        return _older(run, path, results.outcome, revision)
    return ResultsStatus(results.outcome)


def make_results(
    run: Run, recipe: Recipe, why: str = "", make: Callable[..., Outcome] = write_results
) -> Outcome:
    """Make the results beside the run, keep their recipe, and add them to the run's log."""
    assert run.path
    files.require_space(path := results_path(run.path), results_size_bytes(run))
    try:
        with files.atomic_write(path, replace=True) as new:
            outcome = make(run, new, recipe)
            keep_recipe(run, recipe)
    except files.FileInUse:
        with contextlib.suppress(InputError):  # The earlier results stay, and so does their recipe.
            keep_recipe(run, last_recipe(run) or Recipe())
        raise
    with contextlib.suppress(InputError), logfile.run_log(log_path(run.path)):
        for line in log_lines(outcome, simulated=run.is_simulated()):
            log.info("%s", line)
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
    if damage := _damage_since(run, outcome):
        warn("sweeps-damaged", f"{run.name()}: {damage}. Keep its results file")


def _can_write_in(folder: Path) -> bool:
    try:
        files.require_writable(folder)
    except InputError:
        return False
    return True


def current_results(
    run: Run, now: ResultsStatus, *, keep: bool = True
) -> contextlib.AbstractContextManager[Results]:
    """Open the results, and make them again if they are missing, damaged or out of date.

    With `keep`, new results are stored beside the run, where that can be done.
    """
    assert run.path
    path = results_path(run.path)
    if now.outcome:
        return open_results(path, now.outcome)
    used, recipe = as_last_reduced(run)
    keep = keep and not now.is_spared and _can_write_in(path.parent)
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
