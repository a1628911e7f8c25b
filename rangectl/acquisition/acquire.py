"""One run from start to summary: all of a new one, and what a resumed one shares with it."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from rangectl.acquisition import validation
from rangectl.acquisition.cautions import cautions
from rangectl.acquisition.connection import RangeConnection, connect_range, rf_notice
from rangectl.acquisition.journal import Journal, Progress
from rangectl.acquisition.notify import notify
from rangectl.acquisition.person import Person
from rangectl.acquisition.prepare import Recorded, prepare
from rangectl.acquisition.runner import Ending, Runner
from rangectl.acquisition.travel import require_reach
from rangectl.model.findings import Finding, Severity, warning
from rangectl.plan.plan import LoadedPlan
from rangectl.results.remake import announce, as_last_reduced, make_results
from rangectl.results.results_file import results_size_bytes, results_status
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
_LOGGED = {Severity.PASSED: "PASS", Severity.FAILED: "FAIL", Severity.UNDECIDED: "UNDECIDED"}


@dataclass
class CommandContext:
    """What all the runs of one command share."""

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
    """Under the run's lock and log: the work, its results, and the notify command.

    `before` names the plan, the unit and the operator, for a summary that has no run to tell them.
    """
    summary = replace(before, reason="an internal error", run=path if path.exists() else None)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(locks.holding(locks.run_key(path), str(path), "a run"))
            stack.enter_context(logfile.run_log(log_path(path)))
            ending = work()
            context.halted |= ending.halts
            summary = _with_results(path, ending, context)
        except (InputError, Interrupted) as error:
            summary = replace(before, state="refused", reason=str(error))
        except Exception:
            log.info("an internal error", exc_info=True)
            raise
        finally:
            context.halted |= context.interrupts.cause is not None
            _log_outcome(summary)
            notify(command, summary)
    return summary


def _log_outcome(summary: Summary) -> None:
    for each in summary.outcome.findings if summary.outcome else ():
        log.info("%s %s [%s]", _LOGGED.get(each.severity, "note:"), each, each.code)
    log.info("verdict: %s", summary.verdict)
    log.info("exit %d: %s", summary.exit_status, summary.reason or summary.state)


def start(
    loaded: LoadedPlan, path: Path, context: CommandContext, recorded: Recorded | None = None
) -> Summary:
    """`recorded` are the plan's recorded sweeps, if they have been read."""
    work = partial(_start, loaded, path, context, recorded)
    before = Summary(
        loaded.document.path, "stopped", serial=loaded.serial, operator=loaded.operator
    )
    return run_locked(path, before, loaded.plan.notify, context, work)


def _start(
    loaded: LoadedPlan, path: Path, context: CommandContext, recorded: Recorded | None
) -> Ending:
    prepared = prepare(loaded, context.clock.now(), recorded=recorded)
    plan = prepared.run.plan
    files.require_space(path, size_bytes(prepared.run) + results_size_bytes(prepared.run))
    if loaded.serial or loaded.operator:
        log.info("%s", labels_text(loaded.serial, loaded.operator))
    if prepared.models is None:
        event = Event(context.clock.now(), "complete", "the recorded sweeps are stored")
        _create(path, replace(prepared.run, status=Status("complete")), prepared.findings, event)
        return Ending("complete")
    assert plan.range and plan.sweep
    purpose = f"the run {path.absolute()}"
    with connect_range(
        plan.range, prepared.models, purpose, context.interrupts, context.clock
    ) as connection:
        try:
            connection.restore(plan.sweep)
            identities = connection.station.identities()
            axes = connection.station.positioner.axes
            prepared = prepare(
                loaded,
                connection.clock.now(),
                identities,
                recorded=prepared.recorded,
                wrapping=[name for name, axis in axes.items() if axis.wraps()],
            )
            run = _as_connected(prepared.run, connection)
            require_reach(run, connection.station.axis_models(), run.plan_path)
            notes = [*prepared.findings, *cautions(run)]
            if why := connection.station.receiver.rf_stays_on:
                notes.append(warning("rf-stays-on", rf_notice(why)))
            _create(
                path, run, notes, Event(connection.clock.now(), "started", f"from {run.plan_path}")
            )
        except BaseException:
            connection.make_safe()
            raise
        return acquire(path, connection, context)


def _as_connected(run: Run, connection: RangeConnection) -> Run:
    reported_hz, stages = connection.station.receiver.frequency_hz, dict(run.stages)
    for name, stage in stages.items():
        if stage.pending().any():
            stages[name] = replace(stage, frequency_hz=reported_hz)
    motion = replace(run.motion, frequency_hz=reported_hz) if run.motion else None
    run = replace(run, stages=stages, motion=motion)
    if (folder := run.plan.library()) and "calibration" in run.plan.live_sections():
        files.require_writable(folder)
        run = replace(run, previous=Previous.none(len(reported_hz)))
    return run


def _create(path: Path, run: Run, notes: list[Finding], event: Event) -> None:
    log.info("%s: %s %s", path, event.kind, event.text)
    for each in notes:
        log.info("%s", each, extra={"finding": each})
    events = (event, *(Event(event.time_s, "note", str(each)) for each in notes))
    create_run(path, replace(run, events=events))
    # They belong to an earlier run of this name, and would be taken for this one's.
    for stale in (results_path(path), recipe_path(path)):
        with contextlib.suppress(OSError):
            stale.unlink()


def acquire(
    path: Path, connection: RangeConnection, context: CommandContext, resumed: bool = False
) -> Ending:
    with open_run(path) as run:
        run = replace(run, plan=run.plan.model_copy(update={"range": connection.config}))
    with Recorder(path, connection.before_store) as recorder:
        journal = Journal(run, recorder, connection.clock, context.progress)
        if resumed:
            journal.event("resumed", "resumed with {} of {} positions done".format(*run.progress()))
        validate = partial(validation.validate_stage, path, journal)
        runner = Runner(run, connection, journal, context.person, validate)
        ending = runner.carry_out(parks=context.parks)
    if folder := run.plan.library():
        validation.withdraw_if_mirrored(path, folder)
    return ending


def _with_results(path: Path, ending: Ending, context: CommandContext) -> Summary:
    """Only a finished run is reduced, so that one which stopped returns at once."""
    with open_run(path) as run:
        now, failure = results_status(run), None
        outcome = now.outcome
        if outcome is None and ending.state in ("complete", "rejected"):
            try:
                with context.interrupts.at_once():
                    used, given = as_last_reduced(run)
                    if given.text() or results_path(path).exists() or ending.was_finished:
                        announce(run, now, given, "made again")
                    outcome = make_results(used, given)
            except (InputError, Interrupted) as error:
                failure = error
        summary = replace(
            summary_of(run, outcome),
            state=ending.state,
            reason=ending.reason,
            unsafe=ending.unsafe,
            rf_stays_on=ending.rf_stays_on,
        )
        return without_results(summary, failure) if failure else summary
