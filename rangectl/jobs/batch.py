"""`batch`: one plan on unit after unit."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from rangectl.clock import Clock, SystemClock, local_time
from rangectl.config.calibration import Calibration
from rangectl.config.fields import error_at
from rangectl.config.plan import LoadedPlan, label_text, load_plan
from rangectl.errors import Exit, InputError, Interrupted
from rangectl.jobs import acquire
from rangectl.jobs.batch_folder import BatchFolder
from rangectl.jobs.prepare import prepare
from rangectl.jobs.resume import resume_run
from rangectl.jobs.run import Ask, Report, fresh_path, require_valid_names
from rangectl.jobs.summary import Summary
from rangectl.reduction.batch import Batch, UnitRun
from rangectl.sequencer.interrupts import Interrupts
from rangectl.sequencer.person import Person
from rangectl.storage import files, locks
from rangectl.storage.run import Run

log = logging.getLogger(__name__)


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
    stopped_by: Summary | None
    """None if the serial numbers ran out."""

    @property
    def exit_status(self) -> int:
        stopped_by = [self.stopped_by] if self.stopped_by else []
        return max((each.exit_status for each in (*stopped_by, *self.summaries)), default=Exit.DONE)


class _UnitAfterUnit:
    def __init__(
        self,
        loaded: LoadedPlan,
        folder: BatchFolder,
        context: acquire.CommandContext,
        dialog: Dialog,
        max_age_s: float,
    ) -> None:
        self._loaded, self._folder, self._context = loaded, folder, context
        self._dialog, self._max_age_s = dialog, max_age_s
        self._unfinished = folder.unfinished()

    def _serials(self) -> Iterator[str]:
        """With nobody to ask, a unit is never taken to be the unfinished one."""
        if last := self._unfinished:
            progress = f"{last.positions_done:,} of {last.positions_total:,} positions"
            stopped = f"{last.serial} was stopped after {progress}"
            if not self._dialog.confirm:
                log.warning("%s. To continue with it, give its serial number first", stopped)
            elif self._dialog.confirm(f"{stopped}. Continue with it?"):
                yield last.serial
            else:
                self._unfinished = None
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
            elif run.sampling != self._folder.sampling:
                log.warning("%s. That was at other frequencies or positions, so both count", done)
            elif run.findings.partial:
                log.warning("%s was not finished, and is measured from the start", serial)
            elif self._dialog.confirm:
                return self._dialog.confirm(f"{done}. Measure it again?")
            else:
                log.warning("%s. It is not measured again", done)
                return False
        return True

    def _start(self, serial: str) -> Summary:
        """The standard is measured with one unit, and the units after it use that calibration."""
        loaded, now_s = (
            self._loaded.for_unit(serial, self._loaded.operator),
            self._context.clock.now(),
        )
        calibrates = "calibration" in loaded.plan.live_sections()
        if calibrates and (source := self._folder.calibration(now_s, self._max_age_s)):
            earlier = Calibration.model_construct(use=str(source.absolute()))
            update = {"calibration": earlier, "three_antenna": None}
            loaded = replace(loaded, plan=loaded.plan.model_copy(update=update))
        path = fresh_path(self._folder.path, loaded.document.path.stem, serial, now_s)
        require_valid_names(path)
        return acquire.start(loaded, path, self._context)

    def _measure(self, serial: str) -> Summary | None:
        """None for a unit that is left out."""
        context, last = self._context, self._unfinished
        # A unit that is measured again is mounted again, too.
        context.person.arranged = None
        if last and last.run and last.serial == serial:
            summary = resume_run(last.run, None, context)
            if summary.state != "refused" or context.halted:
                return summary
            log.warning("%s. The unit is measured from the start", summary.reason)
            return self._start(serial)
        with context.interrupts.at_once():
            is_wanted = self._is_wanted(serial)
        return self._start(serial) if is_wanted else None

    def carry_out(self) -> Summary | None:
        """The run, or the refusal, that ended it early."""
        context, serials = self._context, self._serials()
        while True:
            with context.interrupts.at_once():
                if (serial := next(serials, None)) is None:
                    return None
            summary = self._measure(serial)
            context.person.use_yes()
            if summary is None:
                continue
            self._unfinished = None
            unit = self._folder.add(summary.run, summary) if summary.run else None
            if summary.state != "complete" or unit is None:
                return summary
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
    max_age_s: float,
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
    if calibrate and "calibration" not in loaded.plan.live_sections():
        raise InputError(f"--calibrate: {plan} measures no standard")
    files.require_writable(path)
    with locks.holding(locks.run_key(path), str(path), "a batch"):
        folder = BatchFolder(path, planned)
        if calibrate:
            folder.set_calibrations_aside()
        if (so_far := folder.batch()).runs:
            log.info("%s has %s", path, so_far.yield_().text(), extra={"kind": "note"})
        with Interrupts() as interrupts:
            person = Person(yes, dialog.ask)
            context = acquire.CommandContext(clock, interrupts, person, dialog.progress, parks=True)
            try:
                stopped_by = _UnitAfterUnit(loaded, folder, context, dialog, max_age_s).carry_out()
            except (InputError, Interrupted) as error:
                state = "stopped" if isinstance(error, Interrupted) else "refused"
                stopped_by = Summary(plan, state, str(error))
    return BatchOutcome(path, folder.batch(), folder.summaries(), stopped_by)
