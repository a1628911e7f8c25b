"""`check`: a dry run, which gives the steps, the time and the disk that a plan needs."""

import itertools
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.acquisition import steps
from rangectl.acquisition.acquire import disk_bytes
from rangectl.acquisition.connection import rf_notice, unreachable
from rangectl.acquisition.estimate import stage_seconds, too_fast
from rangectl.acquisition.prepare import prepare
from rangectl.acquisition.rows import planned_rows
from rangectl.acquisition.spares import for_drift, with_spares
from rangectl.drivers.catalog import Models
from rangectl.model.findings import Finding, note, warning
from rangectl.model.probe import ProbeKind
from rangectl.plan.plan import load_plan
from rangectl.reduction.far_field_plan import FarFieldPlan, step_text
from rangectl.storage.run import Run
from rangectl.storage.stage import StageName
from rangectl.system.clock import SystemClock, duration_text
from rangectl.system.files import AnyPath

_WORTH_SHARE, _WORTH_S = 0.7, 20.0
"""Motion is suggested where it takes at most this share of the time, and saves this much."""


@dataclass(frozen=True)
class Forecast:
    plan: Path
    sweep: str
    steps: tuple[str, ...]
    positions: int
    duration_s: float
    """This leaves out the time that mounts and manual axes take."""
    disk_bytes: int
    simulated: bool
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    """These are the words of the findings."""
    inputs: tuple[str, ...]
    """These say how the plan's files were understood: their columns, units, band and positions."""
    stepped_s: float | None
    continuous_s: float | None
    """These are `duration_s` with the scan stepped and in motion; None if it cannot be so taken."""

    def to_dict(self) -> dict[str, Any]:
        """Return it as `--json` prints it."""
        findings = [each.to_dict() for each in self.findings]
        return asdict(self) | {"plan": str(self.plan), "findings": findings}


def check(plan: AnyPath) -> Forecast:
    """Raise InputError for a plan that `run` would refuse. No instrument is touched."""
    run, models, findings, _ = prepare(load_plan(Path(plan)), SystemClock().now())
    stepped_s, continuous_s = 0.0, None
    if models and run.plan.range:
        # These refuse nothing, since a plan may be checked on another computer than the range's.
        findings += [warning("unreachable", why) for why in unreachable(run.plan.range).values()]
        if why := models.receiver.why_rf_stays_on():
            findings.append(warning("rf-stays-on", rf_notice(why)))
        stepped_s = sum(stage_seconds(replace(run, motion=None), models).values())
        continuous_s, advice = _in_motion(run, models, stepped_s)
        findings += [note("motion-advice", advice)] if advice else []
    return Forecast(
        plan=Path(plan),
        sweep=str(next(iter(run.stages.values())).frequencies),
        steps=tuple(_outline(run)),
        positions=run.progress()[1],
        duration_s=(continuous_s if run.motion else None) or stepped_s,
        disk_bytes=disk_bytes(run),
        simulated=run.is_simulated(),
        findings=tuple(findings),
        notes=tuple(map(str, findings)),
        inputs=tuple(_inputs(run)),
        stepped_s=stepped_s if "measurement" in run.plan.live_sections() else None,
        continuous_s=continuous_s,
    )


def _in_motion(run: Run, models: Models, stepped_s: float) -> tuple[float | None, str]:
    """Return the run's time with its scan in motion, if that can be, and advice on the choice."""
    is_live = "measurement" in run.plan.live_sections()
    if not (is_live and (motion := run.motion or planned_rows(run.plan, models, run.stages))):
        return None, ""
    moving, advice = replace(run, motion=motion), ""
    # An axis that cannot be slowed from here is taken to have been slowed at its controller.
    why_not, moving_s = too_fast(moving, models), sum(stage_seconds(moving, models).values())
    saving = f"about {duration_text(moving_s)} in place of {duration_text(stepped_s)}"
    if run.motion and why_not:
        advice = f"the scan will be stepped if, as the range file says, {why_not}"
    elif run.motion and moving_s > stepped_s:
        advice = f"in motion this takes longer than stepped: {saving}"
    elif not run.motion and moving_s <= min(_WORTH_SHARE * stepped_s, stepped_s - _WORTH_S):
        advice = f"with `continuous: true` in the scan, this would take {saving}"
        advice += f". But {why_not}" if why_not else ""
    return None if why_not else moving_s, advice


def _inputs(run: Run) -> Iterator[str]:
    if run.standard and run.standard.understood:
        yield f"standard: {run.standard.understood}"
    for name, stage in run.stages.items():
        yield from (f"{name.replace('_', '-')}: {each}" for each in stage.understood)
    if (config := run.plan.measurement) and (pad_db := config.attenuation):
        yield f"measurement: {pad_db:g} dB is added to the antenna's levels, for its pad"
    if config and config.aut.radius:
        yield f"antenna: {step_text(config.aut.radius, run.stages['measurement'].frequency_hz)}"
    if config and config.far_field:
        plan = FarFieldPlan.of(run)
        how = f"transformed from {plan.distance_m:g} m" if plan.distance_m else "only resampled"
        yield f"far field: {how}, in steps of {180 / plan.intervals:g}°, with no intervals"


def _outline(run: Run) -> Iterator[str]:
    for name, stage in run.stages.items():
        if stage.done.all() and not (name == "calibration" and run.calibration_source):
            yield f"Read {stage.stored().sum()} recorded sweeps for the {name.replace('_', '-')}"
    for _, group in itertools.groupby(steps.steps(run), type):
        match step := next(group):
            case steps.Mount():
                yield step.instruction()
            case steps.ValidateStage():
                yield f"Solve and judge the {step.stage.replace('_', '-')} sweeps"
            case steps.MeasureSeries():
                yield _series(run, step) + _port_changes(run, step.stage)
            case steps.MeasurePosition() if step.visit.stage == "through":
                yield "Sweep the cables"
            case _:
                yield _scan(run) + _port_changes(run, "measurement")
                return  # The scan comes last, and may be long.


def _series(run: Run, series: steps.MeasureSeries) -> str:
    stage = run.stages[series.stage]
    rolls_deg = stage.positions.columns()["roll_deg"][series.rows]
    text = f"Sweep {stage.ports} at roll {', '.join(f'{each:g}°' for each in rolls_deg)}"
    if stage.skipped.any():
        each_roll = (f"{each.ports} at roll {each.goals['roll']:g}°" for each in series.visits)
        text = f"Sweep {', '.join(each_roll)}"
    if series.stage == "calibration" and run.calibration and (repeat := run.calibration.repeat):
        text += f", {len(stage.series_rows())} times, every {duration_text(repeat.every)}"
        text += f", after {duration_text(repeat.warm_up)} of warm-up" if repeat.warm_up else ""
    return text


def _scan(run: Run) -> str:
    stage, reference = run.stages["measurement"], run.stages.get("reference")
    where = f"{len(stage):,} positions" if len(stage) > 1 else "one position"
    text = f"Sweep {stage.ports} at {where}: {stage.positions.spans_text()}"
    text += f", and {len(reference)} times at the reference" if reference else ""
    if motion := run.motion:
        rows = "one row" if len(motion) == 1 else f"{len(motion):,} rows"
        text += f". The {motion.axis} axis runs through {rows}"
    if run.plan.sweep and run.plan.sweep.point_sweep:
        text += ". The source ports alternate at each frequency, if the receiver has a point sweep"
    return text


def _port_changes(run: Run, name: StageName) -> str:
    if not ((probe := run.stages[name].probe).reads_apart and run.stages[name].has_both_ports):
        return ""
    if probe.kind is ProbeKind.FIXED:
        return ". For port B the antenna is rolled 90° more"
    before, after = (
        [visit.ports[0] for due in each for visit in due.visits]
        for each in (for_drift(with_spares(run, {})) if name == "measurement" else ((), ()))
    )
    ports = np.array([*before, *steps.route(run, name).first_port, *after])
    count = np.count_nonzero(np.diff(ports == "B"))
    action = "The probe is turned" if probe.kind is ProbeKind.TURNED else "The switch is thrown"
    how = " by hand" if probe.by_hand else ""
    again = ". One position is read again, to measure the drift" if after else ""
    return f"{again}. {action}{how} {'once' if count == 1 else f'{count:,} times'}"
