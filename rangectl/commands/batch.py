"""`batch`: one plan on unit after unit."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rangectl.acquisition.acquire import CommandContext, start
from rangectl.acquisition.estimate import stage_seconds
from rangectl.acquisition.journal import announced, not_safe
from rangectl.acquisition.person import Person
from rangectl.acquisition.prepare import models_and_sweep, prepare
from rangectl.acquisition.resume import resume_run
from rangectl.batch.folder import BatchFolder
from rangectl.batch.terms import Terms
from rangectl.batch.unit_runs import UnitRun
from rangectl.batch.units import Batch
from rangectl.calibration.corrections import identity
from rangectl.commands.run import Ask, Report, fresh_path
from rangectl.model.findings import note, tell, warn
from rangectl.plan.calibration import Calibration
from rangectl.plan.fields import error_at, paths_in
from rangectl.plan.plan import LoadedPlan, label_text, load_plan
from rangectl.results.judging import has_limits
from rangectl.results.summary import Summary
from rangectl.system import files, locks
from rangectl.system.clock import Clock, SystemClock, local_time
from rangectl.system.errors import InputError, Interrupted
from rangectl.system.interrupts import Interrupts

_ONE_SHIFT_S = 8 * 3600.0


class Dialog(NamedTuple):
    serials: Iterator[str]
    show: Callable[[UnitRun, Batch], None]
    """It is called as soon as a unit is judged."""
    confirm: Ask | None = None
    """It asks a question of yes or no. Like `ask`, it is None where nobody is there."""
    ask: Ask | None = None
    progress: Report | None = None


class BatchOutcome(NamedTuple):
    folder: BatchFolder
    stopped_by: Summary | None
    """It is None if the serial numbers ran out."""

    def summaries(self) -> list[Summary]:
        """Return those of the runs that count, of unreadable files, and of what stopped it."""
        batch = self.folder.batch()
        counted = (self.folder.runs[each.file][0] for each in batch.counted)
        others = batch.with_verdicts(each for each in counted if each != self.stopped_by)
        others += self.folder.unreadable
        return [*others, self.stopped_by] if self.stopped_by else others

    @property
    def exit_status(self) -> int:
        return max((each.exit_status for each in self.summaries()), default=0)


def _resumable(folder: BatchFolder, confirm: Ask | None, now_s: float) -> Summary | None:
    """Return the unfinished run, unless it is outdated or the operator does not want it."""
    if not (last := folder.unfinished()):
        return None
    for danger in last.unsafe:
        announced(now_s, "unsafe", not_safe(danger))
    progress = f"{last.positions_done:,} of {last.positions_total:,} positions"
    stopped = f"{last.serial} was stopped after {progress}"
    if why := folder.why_not_resumed(now_s):
        warn("unit-outdated", f"{stopped}. It must be measured from the start, because {why}")
        return None
    return last if confirm is None or confirm(f"{stopped}. Continue with it?") else None


def _serials(dialog: Dialog) -> Iterator[str]:
    for text in dialog.serials:
        try:
            yield label_text(text, "the serial number")
        except InputError as error:
            if not dialog.confirm:
                raise
            warn("bad-serial", str(error))


def _is_wanted(serial: str, folder: BatchFolder, confirm: Ask | None) -> bool:
    """Return False for a unit that is done, unless the operator wants it measured again."""
    planned = Terms.of(folder.planned)
    for run in folder.batch().counted:
        if run.antenna != planned.antenna or run.serial.casefold() != serial.casefold():
            continue
        verdict = f" ({run.verdict})" if run.verdict else ""
        done = f"{run.serial} was already measured on {local_time(run.begun_s)[:16]}{verdict}"
        if run.serial != serial:
            warn("serial-case", f"{done}. {serial} differs only in case, but is another unit")
        elif run.terms.coverage != planned.coverage:
            warn("further-test", f"{done}. That had another scan or other limits, so both count")
        elif run.outcome.partial:
            warn("unit-restarted", f"{serial} was not finished, and is measured from the start")
        elif other := run.terms.difference(planned):
            warn("unit-restarted", f"{done}. That run has {other}, so it is measured again")
        elif confirm:
            return confirm(f"{done}. Measure it again?")
        else:
            warn("unit-skipped", f"{done}. It is not measured again")
            return False
    return True


def _inputs(loaded: LoadedPlan) -> object:
    """Return all that a plan's files say, so that a change to any of them shows."""
    named = [identity(each) for each in paths_in(loaded.plan) if each.is_file()]
    return loaded.plan, models_and_sweep(loaded)[0], named


def _require_unedited(path: Path, inputs: object, folder: BatchFolder, now_s: float) -> None:
    """Stop the batch if its plan has changed. Its units are then held to the new plan."""
    with contextlib.suppress(InputError):
        if _inputs(loaded := load_plan(path)) == inputs:
            return
        if loaded.plan.measurement:
            folder.planned = prepare(loaded, now_s).run
    raise InputError(f"{path}, or a file that it names, has changed since the batch began")


def _start(loaded: LoadedPlan, folder: BatchFolder, context: CommandContext) -> Summary:
    """Measure a unit. The standard is measured with one, and those after it use its calibration."""
    now_s = context.clock.now()
    calibrates = "calibration" in loaded.plan.live_sections()
    if calibrates and (source := folder.calibration(now_s)):
        earlier = Calibration.model_construct(use=str(source.absolute()))
        update, calibrates = {"calibration": earlier, "three_antenna": None}, False
        loaded = replace(loaded, plan=loaded.plan.model_copy(update=update))
    # --yes would then be for another mount than the one that the operator has in mind.
    if folder.unfinished() or (calibrates and (folder.runs or folder.unreadable)):
        context.person.use_yes()
    return start(loaded, fresh_path(folder.path, loaded, now_s), context)


def _measure_units(
    loaded: LoadedPlan, folder: BatchFolder, context: CommandContext, dialog: Dialog, inputs: object
) -> Summary | None:
    """Measure until the serial numbers run out, or return the run that ends the batch early."""
    require_unedited = partial(_require_unedited, loaded.document.path, inputs, folder)
    with context.interrupts.at_once():
        last = _resumable(folder, dialog.confirm, context.clock.now())
    # With nobody to ask, a unit is resumed only if its serial number is given.
    serials = itertools.chain([last.serial] if last and dialog.confirm else [], _serials(dialog))
    while True:
        with context.interrupts.at_once():
            serial = next(serials, None)
            require_unedited(context.clock.now())
            if serial is None:
                return None
            resumed = last.run if last and last.serial == serial else None
            if not (resumed or _is_wanted(serial, folder, dialog.confirm)):
                if not last:
                    context.person.use_yes()
                continue
        context.person.arranged = None  # A unit that is measured again is mounted again, too.
        summary = resume_run(resumed, None, context) if resumed else None
        if summary is None or (summary.state == "refused" and not context.halted):
            if last:
                why = f": {summary.reason}" if summary else ""
                warn("unit-left-unfinished", f"the run of {last.serial} is left unfinished{why}")
            summary = _start(loaded.for_unit(serial, loaded.operator), folder, context)
        if summary.state != "complete" or summary.run is None:
            return summary
        last, context.person.yes = None, False
        unit = folder.add(summary.run, summary)
        require_unedited(context.clock.now())
        if unit:
            dialog.show(unit, folder.batch())


def run_batch(
    plan: Path,
    out: Path | None,
    dialog: Dialog,
    *,
    max_age_s: float | None = None,
    operator: str | None = None,
    yes: bool = False,
    calibrate: bool = False,
    clock: Clock | None = None,
) -> BatchOutcome:
    """Measure each unit that the dialog names. Raise InputError if the plan or folder is refused.

    The probe is calibrated again after `max_age_s`; and with `calibrate`, at the first unit.
    """
    clock, path = clock or SystemClock(), out or Path(plan.stem)
    loaded = load_plan(plan).for_unit(None, operator)
    if (config := loaded.plan.measurement) is None:
        raise InputError(f"{plan}: has no `measurement`, so there is no unit to test")
    if config.recorded:
        raise error_at(loaded.document, "measurement", "recorded")(
            "every unit would get these same sweeps. Run each unit's plan with `rangectl run "
            "--serial`, and give the runs to `rangectl metrics`"
        )
    if not has_limits(config):
        warn("no-limits", f"{plan} has no limits, so no unit will pass or fail")
    (planned, models, *_), inputs = prepare(loaded, clock.now()), _inputs(loaded)
    scan_s = stage_seconds(planned, models).get("measurement", 0) if models else 0
    if path.suffix.lower() == ".h5" or path.is_file():
        raise InputError(f"{path}: a batch has a run file for each unit, so --out names a folder")
    if "calibration" in loaded.plan.live_sections():
        max_age_s = _ONE_SHIFT_S if max_age_s is None else max_age_s
    elif calibrate or max_age_s is not None:
        raise InputError(f"{plan}: measures no standard, so it takes no --calibrate or --max-age")
    elif loaded.plan.calibration:
        max_age_s = loaded.plan.calibration.max_age
    files.require_writable(path)
    with locks.holding(locks.run_key(path), str(path), "a batch"):
        folder = BatchFolder(path, planned, max_age_s, calibrate, scan_s)
        if (so_far := folder.batch()).runs:
            tell(note("batch-so-far", f"{path} has {so_far.yield_().text()}"))
        with Interrupts() as interrupts:
            person = Person(yes, dialog.ask)
            context = CommandContext(clock, interrupts, person, dialog.progress, parks=True)
            try:
                stopped_by = _measure_units(loaded, folder, context, dialog, inputs)
            except (InputError, Interrupted) as error:
                state = "stopped" if isinstance(error, Interrupted) else "refused"
                stopped_by = Summary(plan, state, str(error))
        if stopped_by and stopped_by.run:
            with contextlib.suppress(InputError):  # Its summary says why it has no results.
                folder.add(stopped_by.run, stopped_by)
    return BatchOutcome(folder, stopped_by)
