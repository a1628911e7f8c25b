"""`batch`: one plan on unit after unit."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from rangectl.acquisition import acquire
from rangectl.acquisition.person import Person
from rangectl.acquisition.prepare import prepare
from rangectl.acquisition.resume import resume_run
from rangectl.batch.folder import BatchFolder
from rangectl.batch.units import Batch, UnitRun
from rangectl.commands.run import Ask, Report, fresh_path, require_valid_names
from rangectl.plan.calibration import Calibration
from rangectl.plan.fields import error_at
from rangectl.plan.plan import LoadedPlan, label_text, load_plan
from rangectl.results.summary import Summary
from rangectl.storage.run import Run, unsafe_text
from rangectl.system import files, locks
from rangectl.system.clock import Clock, SystemClock, local_time
from rangectl.system.errors import Exit, InputError, Interrupted
from rangectl.system.interrupts import Interrupts

log = logging.getLogger(__name__)

_ONE_SHIFT_S = 8 * 3600.0


@dataclass(frozen=True)
class Dialog:
    serials: Iterator[str]
    show: Callable[[UnitRun, Batch], None]
    """Called as soon as a unit is judged."""
    confirm: Callable[[str], bool] | None = None
    """Asks a question of yes or no. None where nobody is there, as for `ask`."""
    ask: Ask | None = None
    progress: Report | None = None


@dataclass(frozen=True)
class BatchOutcome:
    folder: Path
    batch: Batch
    summaries: list[Summary]
    """Of the runs that count, also those of earlier days."""
    unreadable: list[Summary]
    stopped_by: Summary | None
    """None if the serial numbers ran out."""

    def all_summaries(self) -> list[Summary]:
        last = [self.stopped_by] if self.stopped_by else []
        return [*(each for each in self.summaries if each not in last), *self.unreadable, *last]

    @property
    def exit_status(self) -> int:
        return max((each.exit_status for each in self.all_summaries()), default=int(Exit.DONE))


class _UnitAfterUnit:
    def __init__(
        self,
        loaded: LoadedPlan,
        folder: BatchFolder,
        context: acquire.CommandContext,
        dialog: Dialog,
    ) -> None:
        self._loaded, self._folder, self._context, self._dialog = loaded, folder, context, dialog
        self._unfinished = folder.unfinished()
        self._resumable: Summary | None = None

    def _offer_to_resume(self, last: Summary) -> bool:
        """With nobody to ask, a unit is resumed only if its serial number is given."""
        assert last.run
        for danger in last.unsafe:
            log.error("%s", unsafe_text(danger))
        progress = f"{last.positions_done:,} of {last.positions_total:,} positions"
        stopped, confirm = f"{last.serial} was stopped after {progress}", self._dialog.confirm
        if why := self._folder.why_not_resumed(last.run, self._context.clock.now()):
            log.warning("%s. It must be measured from the start, because %s", stopped, why)
        elif confirm is None or confirm(f"{stopped}. Continue with it?"):
            self._resumable = last
        return bool(confirm and self._resumable)

    def _serials(self) -> Iterator[str]:
        if self._unfinished and self._offer_to_resume(self._unfinished):
            yield self._unfinished.serial
        for text in self._dialog.serials:
            try:
                yield label_text(text, "the serial number")
            except InputError as error:
                if not self._dialog.confirm:
                    raise
                log.warning("%s", error)

    def _is_wanted(self, serial: str) -> bool:
        """False for a unit that is done, unless the operator wants it measured again."""
        for run in self._folder.batch().counted:
            if run.antenna != self._folder.antenna or run.serial.casefold() != serial.casefold():
                continue
            verdict = f" ({run.verdict})" if run.verdict else ""
            done = f"{run.serial} was already measured on {local_time(run.begun_s)[:16]}{verdict}"
            if run.serial != serial:
                log.warning("%s. %s differs only in case, but counts as another unit", done, serial)
            elif run.coverage != self._folder.coverage:
                log.warning("%s. That was with another scan or other limits, so both count", done)
            elif run.outcome.partial:
                log.warning("%s was not finished, and is measured from the start", serial)
            elif self._dialog.confirm:
                return self._dialog.confirm(f"{done}. Measure it again?")
            else:
                log.warning("%s. It is not measured again", done)
                return False
        return True

    def _warn_of_edits(self) -> None:
        path, is_same = self._loaded.document.path, False
        with contextlib.suppress(InputError):
            is_same = load_plan(path).plan == self._loaded.plan
        if not is_same:
            log.warning(
                "%s, or a file that it names, has changed. Restart the batch to use it", path
            )

    def _start(self, serial: str) -> Summary:
        """The standard is measured with one unit, and the units after it use that calibration."""
        self._warn_of_edits()
        context, now_s = self._context, self._context.clock.now()
        loaded = self._loaded.for_unit(serial, self._loaded.operator)
        calibrates = "calibration" in loaded.plan.live_sections()
        if calibrates and (source := self._folder.calibration(now_s)):
            earlier = Calibration.model_construct(use=str(source.absolute()))
            update, calibrates = {"calibration": earlier, "three_antenna": None}, False
            loaded = replace(loaded, plan=loaded.plan.model_copy(update=update))
        # --yes would then be for another mount than the one that the operator has in mind.
        if self._unfinished or (calibrates and not self._folder.is_empty()):
            context.person.use_yes()
        path = fresh_path(self._folder.path, loaded.document.path.stem, serial, now_s)
        require_valid_names(path)
        return acquire.start(loaded, path, context)

    def _measure(self, serial: str) -> Summary | None:
        """None for a unit that is left out."""
        context, last = self._context, self._resumable
        # A unit that is measured again is mounted again, too.
        context.person.arranged = None
        if last and last.run and last.serial == serial:
            summary = resume_run(last.run, None, context)
            if summary.state != "refused" or context.halted:
                return summary
            log.warning("%s. The unit is measured from the start", summary.reason)
            return self._start(serial)
        with context.interrupts.at_once():
            if not self._is_wanted(serial):
                return None
        if last:
            log.warning("%s is left unfinished", last.serial)
        return self._start(serial)

    def carry_out(self) -> Summary | None:
        """The run that ended it early."""
        context, serials = self._context, self._serials()
        while True:
            with context.interrupts.at_once():
                if (serial := next(serials, None)) is None:
                    return None
            summary = self._measure(serial)
            if summary or not self._resumable:
                context.person.use_yes()
            if summary is None:
                continue
            if summary.state != "complete" or summary.run is None:
                return summary
            self._unfinished = self._resumable = None
            if unit := self._folder.add(summary.run, summary):
                self._dialog.show(unit, self._folder.batch())


def _checked(plan: Path, operator: str | None, now_s: float) -> tuple[LoadedPlan, Run]:
    loaded = load_plan(plan).for_unit(None, operator)
    config = loaded.plan.measurement
    if config is None:
        raise InputError(f"{plan}: has no `measurement`, so there is no unit to test")
    if config.recorded:
        raise error_at(loaded.document, "measurement", "recorded")(
            "every unit would get these same sweeps. Run each unit's plan with `rangectl run "
            "--serial`, and give the runs to `rangectl metrics`"
        )
    if not (config.limits or config.aut.expect):
        log.warning("%s has no limits, so no unit will pass or fail", plan)
    return loaded, prepare(loaded, now_s).run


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
    """Raises InputError if the plan or the folder is refused.

    The probe is calibrated again after `max_age_s`; and with `calibrate`, at the first unit.
    """
    clock, path = clock or SystemClock(), out or Path(plan.stem)
    loaded, planned = _checked(plan, operator, clock.now())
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
        folder = BatchFolder(path, planned, max_age_s)
        if calibrate:
            folder.set_calibrations_aside()
        if (so_far := folder.batch()).runs:
            log.info("%s has %s", path, so_far.yield_().text(), extra={"kind": "note"})
        with Interrupts() as interrupts:
            person = Person(yes, dialog.ask)
            context = acquire.CommandContext(clock, interrupts, person, dialog.progress, parks=True)
            try:
                stopped_by = _UnitAfterUnit(loaded, folder, context, dialog).carry_out()
            except (InputError, Interrupted) as error:
                state = "stopped" if isinstance(error, Interrupted) else "refused"
                stopped_by = Summary(plan, state, str(error))
        if stopped_by and stopped_by.run:
            with contextlib.suppress(InputError):  # Its summary says why it has no results.
                folder.add(stopped_by.run, stopped_by)
    return BatchOutcome(path, folder.batch(), folder.summaries(), folder.unreadable, stopped_by)
