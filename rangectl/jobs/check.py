"""A dry run: the steps, the time and the disk that a plan needs."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.clock import SystemClock, duration_text
from rangectl.config.fields import AXES
from rangectl.config.plan import load_plan
from rangectl.config.sweep import grid_text
from rangectl.jobs.prepare import prepare
from rangectl.jobs.results import AnyPath
from rangectl.reduction.reduce import results_size_bytes
from rangectl.sequencer.estimate import stage_seconds
from rangectl.sequencer.steps import MeasurePosition, Mount, Series, ValidateStage, steps
from rangectl.storage.run import Run
from rangectl.storage.runfile import size_bytes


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
    notes: tuple[str, ...]


def check(plan: AnyPath) -> Forecast:
    """Raises InputError for a plan that `run` would refuse. Touches no instrument."""
    prepared = prepare(load_plan(Path(plan)), SystemClock().now())
    run = prepared.run
    return Forecast(
        plan=Path(plan),
        sweep=grid_text(next(iter(run.stages.values())).frequency_hz),
        steps=tuple(_outline(run)),
        positions=run.progress()[1],
        duration_s=sum(stage_seconds(run, prepared.models).values()) if prepared.models else 0.0,
        disk_bytes=size_bytes(run) + results_size_bytes(run),
        simulated=run.is_simulated(),
        notes=tuple(prepared.notes),
    )


def _outline(run: Run) -> list[str]:
    lines = [
        f"Read {len(stage) * len(stage.ports)} recorded sweeps for the {name}".replace("_", "-")
        for name, stage in run.stages.items()
        if stage.done.all() and not (name == "calibration" and run.calibration_source)
    ]
    for _, group in itertools.groupby(steps(run), type):
        match step := next(group):
            case Mount():
                lines.append(step.instruction())
            case ValidateStage():
                lines.append(f"Solve and judge the {step.stage.replace('_', '-')} sweeps")
            case Series():
                rolls = ", ".join(f"{each.angles_deg[2]:g}°" for each in step.takes)
                lines.append(f"Sweep {step.takes[0].ports} at roll {rolls}{_repeats(run, step)}")
            case MeasurePosition(stage="through"):
                lines.append("Sweep the cables")
            case MeasurePosition():
                # The scan comes last, and may be long.
                return [*lines, _scan(run)]
    return lines


def _repeats(run: Run, series: Series) -> str:
    repeat = run.calibration.repeat if run.calibration else None
    if repeat is None or series.stage != "calibration":
        return ""
    count = len(run.stages["calibration"].series_rows())
    warm_up = f", after {duration_text(repeat.warm_up)} of warm-up" * bool(repeat.warm_up)
    return f", {count} times, every {duration_text(repeat.every)}{warm_up}"


def _scan(run: Run) -> str:
    stage, reference = run.stages["measurement"], run.stages.get("reference")
    spans = [
        f"{name} {angles.min():g}°" + f" to {angles.max():g}°" * bool(np.ptp(angles))
        for name, angles in zip(AXES, stage.commanded_deg.T, strict=True)
        if angles.any()
    ]
    where = f"{len(stage):,} positions" if len(stage) > 1 else "one position"
    returns = f", and {len(reference)} times at the reference" if reference else ""
    return f"Sweep {stage.ports} at {where}: {', '.join(spans) or 'boresight'}{returns}"
