"""`batch`: one plan on unit after unit. The run files in its folder are all of its state."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rangectl.calibration import reuse
from rangectl.clock import Clock, SystemClock, local_time
from rangectl.config.calibration import Calibration
from rangectl.config.fields import error_at
from rangectl.config.plan import LoadedPlan, label_text, load_plan
from rangectl.errors import Exit, InputError, Interrupted
from rangectl.jobs import acquire
from rangectl.jobs.load import runs_in
from rangectl.jobs.prepare import prepare
from rangectl.jobs.resume import resume_run
from rangectl.jobs.run import Ask, Report, fresh_path, require_valid_names
from rangectl.jobs.status import status
from rangectl.jobs.summary import Summary, findings_of
from rangectl.reduction.batch import Batch, UnitRun, sampling_of
from rangectl.sequencer.interrupts import Interrupts
from rangectl.sequencer.person import Person
from rangectl.storage import files, locks
from rangectl.storage.run import KnownStandard, Run
from rangectl.storage.runfile import open_run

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


@dataclass(frozen=True)
class _Entry:
    """A run in the folder."""

    path: Path
    summary: Summary
    unit: UnitRun | None
    begun_s: float
    calibrates: bool
    can_resume: bool


def _same_standard(a: KnownStandard | None, b: KnownStandard | None) -> bool:
    if a is None or b is None:
        return a is b
    pairs = ((a.jones, b.jones), (a.gain_dbi, b.gain_dbi))
    return all(np.shape(x) == np.shape(y) and (x is y or np.allclose(x, y)) for x, y in pairs)  # type: ignore[arg-type]


class _BatchRun:
    def __init__(
        self,
        loaded: LoadedPlan,
        planned: Run,
        folder: Path,
        context: acquire.CommandContext,
        dialog: Dialog,
        max_age_s: float,
    ) -> None:
        assert loaded.plan.measurement
        self._loaded, self._planned, self._folder = loaded, planned, folder
        self._context, self._dialog, self._max_age_s = context, dialog, max_age_s
        self._antenna, self._sampling = loaded.plan.measurement.aut.name, sampling_of(planned)
        self._entries: dict[Path, _Entry] = {}
        self._unusable: set[Path] = set()
        """Runs that are neither to be resumed, nor to lend their calibration."""
        self._declined: Path | None = None
        for path in runs_in(folder):
            try:
                self._add(path, status(path))
            except InputError as error:
                log.warning("%s. It is left out of the batch", error)

    def _add(self, path: Path, summary: Summary) -> None:
        with open_run(path) as run:
            config = run.plan.measurement
            is_own = bool(
                config and "measurement" in run.stages and config.aut.name == self._antenna
            )
            self._entries[path] = _Entry(
                path,
                summary,
                UnitRun.of(str(path), run, findings_of(summary)),
                run.created_s,
                calibrates="calibration" in run.plan.live_sections(),
                can_resume=is_own and not run.is_finished() and sampling_of(run) == self._sampling,
            )

    def _newest_first(self) -> list[_Entry]:
        return sorted(self._entries.values(), key=lambda each: -each.begun_s)

    def batch(self) -> Batch:
        return Batch(each.unit for each in self._entries.values() if each.unit)

    def outcome(self, stopped_by: Summary | None) -> BatchOutcome:
        batch = self.batch()
        summaries = [self._entries[Path(each.file)].summary for each in batch.counted]
        return BatchOutcome(self._folder, batch, summaries, stopped_by)

    def calibrate_again(self) -> None:
        self._unusable = set(self._entries)

    def _unfinished(self) -> _Entry | None:
        """Only the newest run: the unit of an earlier one has been taken off since."""
        for entry in self._newest_first()[:1]:
            is_open = entry.path not in self._unusable and entry.path != self._declined
            if entry.can_resume and entry.summary.serial and is_open:
                return entry
        return None

    def _why_not_reused(self, path: Path) -> str:
        planned = self._planned
        with open_run(path) as run:
            is_same = (run.calibration, run.plan.three_antenna) == (
                planned.calibration,
                planned.plan.three_antenna,
            )
            if not (is_same and _same_standard(run.standard, planned.standard)):
                return "the plan's calibration has changed"
        try:
            reuse.reuse_calibration(planned, path, self._context.clock.now(), self._max_age_s)
        except InputError as error:
            return str(error)
        return ""

    def _plan_for(self, serial: str) -> LoadedPlan:
        """The standard is measured with one unit, and the units after it use that calibration."""
        loaded = self._loaded.for_unit(serial, self._loaded.operator)
        newest = next((each.path for each in self._newest_first() if each.calibrates), None)
        if "calibration" not in loaded.plan.live_sections() or newest in (None, *self._unusable):
            return loaded
        assert newest
        if why := self._why_not_reused(newest):
            log.warning("the probe is calibrated again: %s", why)
            return loaded
        earlier = Calibration.model_construct(use=str(newest.absolute()))
        update = {"calibration": earlier, "three_antenna": None}
        return replace(loaded, plan=loaded.plan.model_copy(update=update))

    def _is_wanted(self, serial: str) -> bool:
        """False for a unit that is done, unless the operator wants it measured again."""
        for run in self.batch().counted:
            if run.antenna != self._antenna or run.serial.casefold() != serial.casefold():
                continue
            verdict = f": {run.verdict}" if run.verdict else ""
            done = f"{run.serial} was already measured on {local_time(run.begun_s)[:16]}{verdict}"
            if run.serial != serial:
                log.warning("%s. %s differs only in case, and counts as another unit", done, serial)
            elif run.sampling != self._sampling:
                log.warning("%s. That was at other frequencies or positions, so both count", done)
            elif run.findings.partial:
                log.warning("%s was not finished, and is measured from the start", serial)
            elif self._dialog.confirm:
                return self._dialog.confirm(f"{done}. Measure it again?")
            else:
                log.warning("%s. It is not measured again", done)
                return False
        return True

    def _measure(self, serial: str) -> Summary | None:
        """None for a unit that is left out."""
        context = self._context
        # Also a unit that is measured again is mounted again.
        context.person.arranged = None
        if (entry := self._unfinished()) and entry.summary.serial == serial:
            summary = resume_run(entry.path, None, context)
            if summary.state != "refused" or context.halted:
                return summary
            log.warning("%s. The unit is measured from the start", summary.reason)
        else:
            with context.interrupts.at_once():
                if not self._is_wanted(serial):
                    return None
        loaded = self._plan_for(serial)
        path = fresh_path(self._folder, loaded.document.path.stem, serial, context.clock.now())
        require_valid_names(path)
        return acquire.start(loaded, path, context)

    def _serials(self) -> Iterator[str]:
        if entry := self._unfinished():
            summary = entry.summary
            stopped = (
                f"{summary.serial} was stopped after {summary.positions_done:,} of "
                f"{summary.positions_total:,} positions"
            )
            if not self._dialog.confirm:
                log.warning("%s. To continue with it, give its serial number first", stopped)
            elif self._dialog.confirm(f"{stopped}. Continue with it?"):
                yield summary.serial
            else:
                self._declined = entry.path
        for text in self._dialog.serials:
            try:
                yield label_text(text, "the serial number")
            except InputError as error:
                if not self._dialog.confirm:
                    raise
                log.warning("%s", error)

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
            if summary.run:
                self._add(summary.run, summary)
            if summary.state != "complete" or summary.run is None:
                return summary
            if unit := self._entries[summary.run].unit:
                self._dialog.show(unit, self.batch())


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
    clock, folder = clock or SystemClock(), out or Path(plan.stem)
    loaded, planned = _checked(plan, operator, clock.now())
    if folder.suffix.lower() == ".h5" or folder.is_file():
        raise InputError(f"{folder}: a batch has a run file for each unit, so --out names a folder")
    if calibrate and "calibration" not in loaded.plan.live_sections():
        raise InputError(f"--calibrate: {plan} measures no standard")
    files.require_writable(folder)
    with contextlib.ExitStack() as stack:
        stack.enter_context(locks.holding(locks.run_key(folder), str(folder), "a batch"))
        interrupts, person = Interrupts(), Person(yes, dialog.ask)
        context = acquire.CommandContext(clock, interrupts, person, dialog.progress, parks=True)
        running = _BatchRun(loaded, planned, folder, context, dialog, max_age_s)
        if calibrate:
            running.calibrate_again()
        if (so_far := running.batch()).runs:
            log.info("%s has %s", folder, so_far.yield_().text(), extra={"kind": "note"})
        stack.enter_context(interrupts)
        try:
            return running.outcome(running.carry_out())
        except (InputError, Interrupted) as error:
            state = "stopped" if isinstance(error, Interrupted) else "refused"
            return running.outcome(Summary(plan, state, str(error)))
