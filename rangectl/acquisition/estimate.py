"""How long a run will keep the instruments busy, not counting the time that people take."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rangectl.acquisition.fast_axis import FastAxis, step_deg
from rangectl.acquisition.order import Route
from rangectl.acquisition.port_sweeps import cycle_seconds
from rangectl.acquisition.rows import rests_in_row, row_visits
from rangectl.acquisition.spares import for_drift, with_spares
from rangectl.acquisition.steps import route
from rangectl.drivers.catalog import Models
from rangectl.plan.fields import RangeAxisName
from rangectl.plan.plan import Plan
from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import AxisConfig, PositionerConfig
from rangectl.polarization.ellipse import Real
from rangectl.storage.run import Run
from rangectl.storage.stage import StageName


def _pauses_s(positioner: PositionerConfig, name: RangeAxisName, model: PositionerModel) -> float:
    """Return the pauses after writes, from ordering a move to the first look at the moving axis.

    Every axis of a controller is read at each position, and must be selected for that.
    """
    resource = positioner.controller(name).resource
    axes = sum(positioner.controller(each).resource == resource for each in positioner.axes)
    exchanges = model.move + model.select * (axes if axes > 1 else 0)
    return model.pause * sum(each.send is not None for each in exchanges)


def _move_s(axis: AxisConfig, distance_deg: Any) -> Any:
    if axis.acceleration is None:
        return distance_deg / axis.speed + axis.move_overhead
    ramp_s = np.minimum(axis.speed / axis.acceleration, np.sqrt(distance_deg / axis.acceleration))
    return np.maximum(distance_deg / axis.speed, ramp_s) + ramp_s + axis.move_overhead


def _travel_s(plan: Plan, models: Models, names: list[str], goals: Real) -> Real:
    """Return the time of the move to each goal, from zero, with axes together where they can be."""
    assert plan.range
    approach = plan.measurement.scan.approach if plan.measurement else None
    moves, longest_s = np.diff(goals, axis=0, prepend=0), np.zeros(len(goals))
    busy_s: dict[str | None, Real] = {}
    for name, axis in plan.range.positioner.axes.items():
        if name in names and (model := models.axes.get(name)):
            move = moves[:, names.index(name)]
            against = move < 0 if approach == "below" else (move > 0) & bool(approach)
            there_s = _move_s(axis, np.abs(move) + axis.overshoot * against)
            there_s += _move_s(axis, axis.overshoot) * against
            # Arrival is noticed only at the next look.
            first_look_s = model.poll + _pauses_s(plan.range.positioner, name, model)
            there_s = np.maximum(there_s + model.poll / 2, first_look_s) * (move != 0)
            if model.moving is None:
                there_s += model.steady_for * (1 + against) * (move != 0)
            if model.one_at_a_time:
                controller = plan.range.positioner.controller(name).resource
                there_s = busy_s[controller] = there_s + busy_s.get(controller, 0)
            longest_s = np.maximum(longest_s, (there_s + axis.settle) * (move != 0))
    return longest_s


def too_fast(run: Run, models: Models) -> str:
    """Say so if, by the range file, an axis that cannot be slowed would outrun the sweeps."""
    for axis, angles_deg, cycle_s, _ in _rows(run, models, route(run, "measurement")):
        if axis.config.speed > axis.fastest(angles_deg, cycle_s) and not axis.model.takes_speed:
            return axis.too_fast_text(axis.config.speed, angles_deg, cycle_s)
    return ""


def _rows(run: Run, models: Models, visits: Route) -> Iterator[tuple[FastAxis, Real, float, slice]]:
    if motion := run.motion:
        scan, column = run.stages["measurement"], visits.column(motion.axis)
        axis = FastAxis.of(run.plan, motion.axis, models.axes[motion.axis], wraps=False)
        cycles_s = _cycles_s(run, "measurement")
        for own in row_visits(motion, scan, visits):
            yield axis, visits.goals[own, column], cycles_s[visits.group[own.start]], own


def _cycles_s(run: Run, name: StageName) -> Real:
    stage = run.stages[name]
    return np.array([cycle_seconds(run.plan, stage.channels[each]) for each in stage.visits()])


def _in_motion(run: Run, models: Models, visits: Route) -> tuple[Real, Real, float]:
    """Return the scan's goals with each row's two ends in place of its positions; the time of each
    move that is a row, with NaN for the others; and the time that is not spent sweeping at rest."""
    goals, saved_s, number = visits.goals.copy(), 0.0, 0
    moves_s, kept = np.full(len(goals), np.nan), np.ones(len(goals), bool)
    for axis, angles_deg, cycle_s, own in _rows(run, models, visits):
        speed = min(axis.fastest(angles_deg, cycle_s), axis.config.speed)
        if (path := axis.path(angles_deg, speed, 0.0 if number else None)) is None:
            continue
        first, last = own.start + path.moving.start, own.start + path.moving.stop - 1
        kept[first + 1 : last] = False
        saved_s += (last + 1 - first) * cycle_s
        goals[[first, last], visits.column(axis.name)] = path.from_deg, path.to_deg
        moves_s[last] = abs(path.to_deg - path.from_deg) / speed + axis.config.move_overhead
        moves_s[last] += speed / (axis.config.acceleration or np.inf)
        if rests_in_row(run, number):
            back_deg = abs(path.to_deg - angles_deg[path.moving.stop - 1]) + step_deg(angles_deg)
            moves_s[last] += _move_s(axis.config, back_deg) + axis.config.settle + cycle_s
        number += 1
    return goals[kept], moves_s[kept], saved_s


def stage_seconds(run: Run, models: Models) -> dict[StageName, float]:
    """Return each live stage's time. The measurement's includes its returns to the reference."""
    plan, seconds = run.plan, dict[StageName, float]()
    live = [name for name in run.stages if run.stages[name].pending().any() and name != "reference"]
    for name in live:
        visits = route(run, name)
        sweeps_s = _cycles_s(run, name)[visits.group[~visits.is_reference]].sum()
        if visits.is_reference.any():
            sweeps_s += _cycles_s(run, "reference")[visits.group[visits.is_reference]].sum()
        goals, rows_s, saved_s = visits.goals, np.empty(0), 0.0
        if name == "measurement" and run.motion:
            goals, rows_s, saved_s = _in_motion(run, models, visits)
        if name == "measurement":
            before, after = (
                [visit for due in each for visit in due.visits]
                for each in for_drift(with_spares(run, models.axes))
            )
            sweeps_s += sum(cycle_seconds(plan, each.channels) for each in (*before, *after))
            ends = ([[*each.goals.values()] for each in own] for own in (before, after))
            goals = np.array([*next(ends), *goals, *next(ends)]) if after else goals
            rows_s = np.r_[np.full(len(before), np.nan), rows_s]
        # The axes go back to zero for each change of mount, and at the end if they forget it.
        names = [each.name for each in visits.axes]
        forgets = np.array([e in models.axes and models.axes[e].forgets_zero for e in names])
        goals = np.vstack([goals, np.where(forgets | (name != live[-1]), 0, goals[-1])])
        moves_s, is_row = _travel_s(plan, models, names, goals), np.flatnonzero(np.isfinite(rows_s))
        moves_s[is_row] = rows_s[is_row]
        seconds[name] = float(moves_s.sum() + sweeps_s - saved_s)
        if name == "calibration" and plan.calibration and (repeat := plan.calibration.repeat):
            count = len(run.stages[name].series_rows())
            spaced_s = (count - 1) * repeat.every + seconds[name] / count
            seconds[name] = repeat.warm_up + max(seconds[name], spaced_s)
    return seconds
