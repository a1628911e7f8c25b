"""One run from start to summary: all of a new one, and what a resumed one shares with it."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from rangectl.acquisition import validation
from rangectl.acquisition.connection import RangeConnection, connect_range, rf_notice
from rangectl.acquisition.journal import Journal, Progress, announced
from rangectl.acquisition.notify import notify
from rangectl.acquisition.person import Person
from rangectl.acquisition.prepare import Prepared, models_and_sweep, prepare
from rangectl.acquisition.runner import Ending, Runner
from rangectl.acquisition.spares import with_spares
from rangectl.acquisition.travel import require_reach
from rangectl.model.findings import Finding, warning
from rangectl.plan.plan import LoadedPlan
from rangectl.polarization.ellipse import Real
from rangectl.results.remake import announce, as_last_reduced, make_results, results_status
from rangectl.results.results_file import results_size_bytes
from rangectl.results.sentences import labels_text
from rangectl.results.summary import Summary, summary_of, without_results
from rangectl.storage.paths import log_path, recipe_path, results_path
from rangectl.storage.recorder import Recorder
from rangectl.storage.run import Event, Previous, Run, Status
from rangectl.storage.runfile import create_run, open_run, size_bytes
from rangectl.system import files, locks, logfile
from rangectl.system.clock import Clock
from rangectl.system.errors import InputError, Interrupted
from rangectl.system.interrupts import Interrupts

log = logging.getLogger(__name__)


@dataclass
class CommandContext:
    """All the runs of one command share this."""

    clock: Clock
    interrupts: Interrupts
    person: Person
    progress: Callable[[Progress], None] | None
    halted: bool = False
    """No further plan may start."""
    parks: bool = False
    """Each finished run returns the positioner to zero."""


def run_locked(
    path: Path,
    before: Summary,
    command: Sequence[str],
    context: CommandContext,
    work: Callable[[], Ending],
) -> Summary:
    """Do the work, make its results and run the notify command, under the run's lock and log.

    `before` names the plan, the unit and the operator, for a summary that has no run to tell them.
    """
    summary = replace(before, reason="an internal error", run=path if path.exists() else None)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(locks.holding(locks.run_key(path), str(path), "a run"))
            stack.enter_context(logfile.run_log(log_path(path)))
            ending = work()
            context.halted |= ending.halts
            summary = _with_results(path, ending, context.interrupts)
        except (InputError, Interrupted) as error:
            summary = replace(before, state="refused", reason=str(error))
        except Exception:
            log.info("an internal error", exc_info=True)
            raise
        finally:
            context.halted |= context.interrupts.cause is not None
            log.info("verdict: %s", summary.verdict)
            log.info("exit %d: %s", summary.exit_status, summary.reason or summary.state)
            notify(command, summary)
    return summary


def start(
    loaded: LoadedPlan, path: Path, context: CommandContext, checked: Prepared | None = None
) -> Summary:
    """Carry out a plan. What was `checked` of it a moment ago spares reading its files again."""
    plan, work = loaded.document.path, partial(_start, loaded, path, context, checked)
    before = Summary(plan, "stopped", serial=loaded.serial, operator=loaded.operator)
    return run_locked(path, before, loaded.plan.notify, context, work)


def _start(
    loaded: LoadedPlan, path: Path, context: CommandContext, checked: Prepared | None
) -> Ending:
    if labels := labels_text(loaded.serial, loaded.operator):
        log.info("%s", labels)
    if not (loaded.plan.live_sections() and (config := loaded.plan.range)):
        run, _, findings, _ = checked or prepare(loaded, context.clock.now())
        event = Event(context.clock.now(), "complete", "the recorded sweeps are stored")
        _create(path, replace(run, status=Status("complete")), event, findings)
        return Ending("complete")
    (models, sweep), purpose = models_and_sweep(loaded), f"the run {path.absolute()}"
    with connect_range(config, models, purpose, context.interrupts, context.clock) as connection:
        station, now = connection.station, connection.clock.now
        try:
            connection.restore(sweep)
            run, _, findings, _ = prepare(loaded, now(), station, checked)
            run = _as_swept(run, station.receiver.frequency_hz)
            require_reach(run, station.axis_models(), run.plan_path)
            run = with_spares(run, station.axis_models())
            if why := station.receiver.rf_stays_on:
                findings.append(warning("rf-stays-on", rf_notice(why)))
            _create(path, run, Event(now(), "started", f"from {run.plan_path}"), findings)
        except BaseException:
            connection.make_safe()
            raise
        return acquire(path, connection, context)


def _as_swept(run: Run, hz: Real) -> Run:
    """Return a run with the frequencies that the receiver reports, and room to be filed."""
    live = {n: replace(s, frequency_hz=hz) for n, s in run.stages.items() if s.pending().any()}
    motion = replace(run.motion, frequency_hz=hz) if run.motion else None
    if (folder := run.plan.library()) and "calibration" in run.plan.live_sections():
        files.require_writable(folder)
        run = replace(run, previous=Previous.none(len(hz)))
    return replace(run, stages=run.stages | live, motion=motion)


def disk_bytes(run: Run) -> int:
    return size_bytes(run) + results_size_bytes(run)


def _create(path: Path, run: Run, event: Event, findings: list[Finding]) -> None:
    files.require_space(path, disk_bytes(run))
    log.info("%s: %s %s", path, event.kind, event.text)
    notes = (announced(event.time_s, "note", each) for each in findings)
    create_run(path, replace(run, events=(event, *notes)))
    # They belong to an earlier run of this name, and would be taken for this one's.
    for stale in (results_path(path), recipe_path(path)):
        with contextlib.suppress(OSError):
            stale.unlink()


def acquire(
    path: Path, connection: RangeConnection, context: CommandContext, resumed: bool = False
) -> Ending:
    with open_run(path, checked=True) as run:
        run = replace(run, plan=run.plan.model_copy(update={"range": connection.config}))
    with Recorder(path, connection.before_store) as recorder:
        journal = Journal(run, recorder, connection.clock, context.progress)
        if resumed:
            journal.event("resumed", "resumed with {} of {} positions done".format(*run.progress()))
        validate = partial(validation.validate_stage, path, journal)
        runner = Runner(run, connection, journal, context.person, validate)
        ending = runner.carry_out(parks=context.parks)
    if (folder := run.plan.library()) and run.plan.measurement and run.plan.measurement.aut.expect:
        validation.withdraw_if_check_fails(path, folder)
    return ending


def _with_results(path: Path, ending: Ending, interrupts: Interrupts) -> Summary:
    """Summarize a run. Only a finished one is reduced, so one that stopped returns at once."""
    ended = {key: getattr(ending, key) for key in ("state", "reason", "unsafe", "rf_stays_on")}
    with open_run(path) as run:
        outcome = (now := results_status(run)).outcome
        if outcome is None and ending.state in ("complete", "rejected"):
            try:
                with interrupts.at_once():
                    used, recipe = as_last_reduced(run)
                    if recipe.text() or results_path(path).exists() or ending.was_finished:
                        announce(run, now, recipe, "made again")
                    outcome = make_results(used, recipe)
            except (InputError, Interrupted) as error:
                return without_results(replace(summary_of(run, None), **ended), error)
        return replace(summary_of(run, outcome), **ended)
