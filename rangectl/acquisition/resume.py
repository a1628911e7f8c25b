"""Going on with a run, once it is known that the range is still the one that it began on."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from rangectl.acquisition.acquire import CommandContext, acquire, run_locked
from rangectl.acquisition.connection import connect_range, rf_notice
from rangectl.acquisition.journal import announced
from rangectl.acquisition.runner import Ending
from rangectl.acquisition.steps import next_visit
from rangectl.acquisition.travel import require_reach
from rangectl.calibration.reuse import require_not_disproved
from rangectl.drivers.catalog import load_models
from rangectl.drivers.tracking import LastKnown
from rangectl.model.arrays import stretches
from rangectl.model.axes import axis_named
from rangectl.model.findings import warn, warning
from rangectl.model.frequencies import Frequencies
from rangectl.plan.range import Range
from rangectl.results.summary import Summary
from rangectl.storage.integrity import damage_text, verified
from rangectl.storage.recorder import Recorder
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.storage.setup import Setup
from rangectl.storage.upgrade.rewrite import upgrade_in_place
from rangectl.system.errors import InputError


def resume_run(path: Path, other_range: Range | None, context: CommandContext) -> Summary:
    with open_run(path) as run:
        before = Summary(Path(run.plan_path), "stopped", serial=run.serial, operator=run.operator)
        command = () if run.is_finished() else run.plan.notify
    return run_locked(path, before, command, context, partial(_resume, path, other_range, context))


def _resume(path: Path, other_range: Range | None, context: CommandContext) -> Ending:
    with open_run(path, checked=True) as run:
        if run.is_finished():
            return Ending(run.status.state, run.status.reason, was_finished=True)
        run = verified(run)
        require_not_disproved(run)
        torn = run.motion.torn_rows(run.stages["measurement"]) if run.motion else []
    refusal = f"{path}: cannot be resumed"
    scan = ("measurement", "reference", *run.spares)
    scan = scan if "measurement" in run.plan.live_sections() else ()
    if lost := {name: rows for name, rows in run.damaged.items() if name not in scan}:
        raise InputError(f"{refusal}: {damage_text(run, lost)}")
    config, sweep = other_range or run.plan.range, run.plan.sweep
    assert config and sweep and run.plan.range
    _require_same(path, _geometry(run.plan.range), _geometry(config))
    live = run.stages[run.plan.live_sections()[0]]
    _require_same(path, live.setup.as_text(), Setup.of(config, sweep, run.identities).as_text())
    if run.motion and config.positioner.is_manual(run.motion.axis):
        raise InputError(f"{refusal}: a scan in motion needs a motor on its axis")
    if simulation := config.simulation:
        # Scripted faults have already struck, and the noise must not repeat itself.
        again: dict[str, object] = {"faults": (), "seed": simulation.seed + len(run.events)}
        if (room := simulation.chamber) and room.seed is None:
            again["chamber"] = room.model_copy(update={"seed": simulation.seed})
        config = config.model_copy(update={"simulation": simulation.model_copy(update=again)})
    models = load_models(config, lambda message, *_: InputError(f"{path}: {message}"))
    planned = replace(run, plan=run.plan.model_copy(update={"range": config}))
    require_reach(planned, models.axes, refusal)
    if upgrade_in_place(path, next_visit):
        with open_run(path, checked=True) as upgraded:
            run = replace(run, axes_left=upgraded.axes_left)
    if run.damaged or torn:
        _retake(path, run, torn)
        with open_run(path, checked=True) as reopened:
            planned = replace(planned, stages=reopened.stages)
    left = {name: LastKnown(*each) for name, each in run.axes_left.items()}
    times = [e.time_s for e in run.events] + [e.last_time_s() or 0 for e in planned.stages.values()]
    purpose, since_s = f"the run {path.absolute()}", (run.created_s, max(times))
    with connect_range(
        config, models, purpose, context.interrupts, context.clock, since_s, left
    ) as connection:
        if run.motion and models.axes[run.motion.axis].takes_speed:
            setting = connection.station.positioner.speeds[run.motion.axis]
            setting.to_put_back = run.motion.speed_to_put_back
        try:
            connection.restore(sweep)
            _require_same(path, run.identities, connection.station.identities())
            swept = Frequencies(connection.station.receiver.frequency_hz)
            if apart := swept.difference(live.frequency_hz):
                raise InputError(f"{refusal}: the receiver now sweeps {apart}")
            require_reach(planned, connection.station.axis_models(), refusal)
            if why := connection.station.receiver.rf_stays_on:
                warn("rf-stays-on", rf_notice(why))
        except BaseException:
            connection.make_safe()
            raise
        return acquire(path, connection, context, resumed=True)


def _retake(path: Path, run: Run, torn: list[slice]) -> None:
    """Mark damaged positions, and rows in motion that have lost a part, as not done."""
    words = "a row in motion is stored only in part, and is taken again"
    words = f"{damage_text(run, run.damaged)}; they are taken again" if run.damaged else words
    event = announced(run.events[-1].time_s, "retake", warning("damage-retaken", words))
    try:
        with Recorder(path) as recorder:
            recorder.log(event)
            for positions in torn:
                recorder.reopen("measurement", positions)
            for name, rows in run.damaged.items():
                for positions in stretches(rows):
                    recorder.reopen(name, positions)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _geometry(config: Range) -> dict[str, str]:
    axes = {
        f"the {name} axis": f"{'reversed, ' if axis.reversed else ''}offset "
        + axis_named(name).text(axis.offset)
        for name, axis in config.positioner.axes.items()
    }
    return axes | {"the stack": config.positioner.stack, "the probe": config.probe().kind.value}


def _require_same(path: Path, before: dict[str, str], now: dict[str, str]) -> None:
    differences = [
        f"{key} is now {now.get(key, 'missing')!r}, and was {value!r}"
        for key, value in before.items()
        if now.get(key) != value
    ]
    if differences:
        raise InputError(f"{path}: cannot be resumed: {'; '.join(differences)}")
