"""A dry run: the steps, the time and the disk that a plan needs."""

import itertools
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.acquisition.cautions import cautions
from rangectl.acquisition.connection import rf_notice, unreachable
from rangectl.acquisition.prepare import Prepared, prepare
from rangectl.acquisition.steps import (
    MeasurePosition,
    MeasureRow,
    MeasureSeries,
    Mount,
    ValidateStage,
    route,
    steps,
)
from rangectl.acquisition.times import Times
from rangectl.model.findings import Finding, warning
from rangectl.model.probe import ProbeKind
from rangectl.plan.plan import load_plan
from rangectl.reduction.far_field_plan import FarFieldPlan, step_text
from rangectl.results.results_file import results_size_bytes
from rangectl.storage.run import Run
from rangectl.storage.runfile import size_bytes
from rangectl.storage.stage import StageName
from rangectl.system.clock import SystemClock, duration_text
from rangectl.system.files import AnyPath


@dataclass(frozen=True)
class Forecast:
    plan: Path
    sweep: str
    steps: tuple[str, ...]
    positions: int
    duration_s: float
    """Of the instruments. It leaves out the time that mounts and manual axes take."""
    disk_bytes: int
    simulated: bool
    findings: tuple[Finding, ...]
    inputs: tuple[str, ...] = ()
    """How the plan's files were understood: their columns, units, band and positions."""
    stepped_s: float | None = None
    continuous_s: float | None = None
    """`duration_s` with the scan stepped, and in motion. None where it could not be so taken."""

    @property
    def notes(self) -> tuple[str, ...]:
        """The words of its findings."""
        return tuple(map(str, self.findings))

    def to_dict(self) -> dict[str, Any]:
        """Return it as `--json` prints it."""
        findings = [each.to_dict() for each in self.findings]
        return asdict(self) | {"plan": str(self.plan), "notes": self.notes, "findings": findings}


def check(plan: AnyPath) -> Forecast:
    """Raises InputError for a plan that `run` would refuse. Touches no instrument."""
    prepared = prepare(load_plan(Path(plan)), SystemClock().now())
    run, times = prepared.run, Times.of(prepared)
    return Forecast(
        plan=Path(plan),
        sweep=str(next(iter(run.stages.values())).frequencies),
        steps=tuple(_outline(run)),
        positions=run.progress()[1],
        duration_s=(times.continuous_s if run.motion else None) or times.stepped_s,
        disk_bytes=size_bytes(run) + results_size_bytes(run),
        simulated=run.is_simulated(),
        findings=(*prepared.findings, *cautions(run), *_about_the_range(prepared), *times.findings),
        inputs=tuple(_inputs(run)),
        stepped_s=times.stepped_s if "measurement" in run.plan.live_sections() else None,
        continuous_s=times.continuous_s,
    )


def _about_the_range(prepared: Prepared) -> Iterator[Finding]:
    """Only notes, since a plan may be checked on another computer than the range's."""
    if prepared.models and (config := prepared.run.plan.range):
        yield from (warning("unreachable", each) for each in unreachable(config).values())
        if why := prepared.models.receiver.why_rf_stays_on():
            yield warning("rf-stays-on", rf_notice(why))


def _inputs(run: Run) -> Iterator[str]:
    if run.standard and run.standard.understood:
        yield f"standard: {run.standard.understood}"
    for name, stage in run.stages.items():
        yield from (f"{name.replace('_', '-')}: {each}" for each in stage.understood)
    if (config := run.plan.measurement) and config.attenuation:
        yield (
            f"measurement: {config.attenuation:g} dB is added to the antenna's levels, for its pad"
        )
    if config and config.aut.radius:
        yield f"antenna: {step_text(config.aut.radius, run.stages['measurement'].frequency_hz)}"
    if config and config.far_field:
        plan = FarFieldPlan.of(run)
        how = f"transformed from {plan.distance_m:g} m" if plan.distance_m else "only resampled"
        yield f"far field: {how}, in steps of {180 / plan.intervals:g}°, with no intervals"


def _outline(run: Run) -> list[str]:
    lines = [
        f"Read {stage.stored().sum()} recorded sweeps for the {name.replace('_', '-')}"
        for name, stage in run.stages.items()
        if stage.done.all() and not (name == "calibration" and run.calibration_source)
    ]
    for _, group in itertools.groupby(steps(run), type):
        match step := next(group):
            case Mount():
                lines.append(step.instruction())
            case ValidateStage():
                lines.append(f"Solve and judge the {step.stage.replace('_', '-')} sweeps")
            case MeasureSeries():
                lines.append(_series(run, step))
            case MeasurePosition() if step.visit.stage == "through":
                lines.append("Sweep the cables")
            case MeasurePosition() | MeasureRow():
                # The scan comes last, and may be long.
                return [*lines, _scan(run)]
    return lines


def _series(run: Run, series: MeasureSeries) -> str:
    stage = run.stages[series.stage]
    if stage.skipped.any():
        each_roll = (f"{each.ports} at roll {each.goals['roll']:g}°" for each in series.visits)
        text = f"Sweep {', '.join(each_roll)}"
    else:
        rolls = ", ".join(f"{each:g}°" for each in stage.commanded_deg[series.rows, 2])
        text = f"Sweep {stage.ports} at roll {rolls}"
    if series.stage == "calibration" and run.calibration and (repeat := run.calibration.repeat):
        text += f", {len(stage.series_rows())} times, every {duration_text(repeat.every)}"
        if repeat.warm_up:
            text += f", after {duration_text(repeat.warm_up)} of warm-up"
    return text + _port_changes(run, series.stage)


def _scan(run: Run) -> str:
    stage, reference = run.stages["measurement"], run.stages.get("reference")
    where = f"{len(stage):,} positions" if len(stage) > 1 else "one position"
    returns = f", and {len(reference)} times at the reference" if reference else ""
    text = f"Sweep {stage.ports} at {where}: {stage.positions.spans_text()}{returns}"
    if motion := run.motion:
        rows = "one row" if len(motion) == 1 else f"{len(motion):,} rows"
        text += f". The {motion.axis} axis runs through {rows}"
    if run.plan.sweep and run.plan.sweep.point_sweep:
        text += ". The source ports alternate at each frequency, if the receiver has a point sweep"
    return text + _port_changes(run, "measurement")


def _port_changes(run: Run, name: StageName) -> str:
    probe = run.stages[name].probe
    if not probe.reads_apart or not run.stages[name].has_both_ports:
        return ""
    if probe.kind is ProbeKind.FIXED:
        return ". For port B the antenna is rolled 90° more"
    on_b = route(run, name).first_port == "B"
    count = np.count_nonzero(np.diff(on_b))
    action = "The probe is turned" if probe.kind is ProbeKind.TURNED else "The switch is thrown"
    how = " by hand" if probe.by_hand else ""
    return f". {action}{how} {'once' if count == 1 else f'{count:,} times'}"
