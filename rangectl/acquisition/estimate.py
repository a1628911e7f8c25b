"""How long a run will keep the instruments busy, not counting the time that people take."""

from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from rangectl.acquisition.fast_axis import RESTS_IN_ROWS, FastAxis, step_deg
from rangectl.acquisition.order import Route
from rangectl.acquisition.port_sweeps import cycle_seconds
from rangectl.acquisition.rows import row_visits
from rangectl.acquisition.steps import route
from rangectl.drivers.catalog import Models
from rangectl.model.axes import AXES, RANGE_AXES
from rangectl.plan.fields import RangeAxisName
from rangectl.plan.plan import Plan
from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import AxisConfig, PositionerConfig
from rangectl.polarization.ellipse import Real
from rangectl.storage.run import Run
from rangectl.storage.stage import StageName


def _pauses_s(positioner: PositionerConfig, name: RangeAxisName, model: PositionerModel) -> float:
    """The pauses after writes, from ordering a move to the first look. The axis travels meanwhile.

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


def _travel_s(plan: Plan, models: Models, angles_deg: Real) -> Real:
    """To each of these positions, from zero, with the axes moving together where they can."""
    assert plan.range
    approach = plan.measurement.scan.approach if plan.measurement else None
    moves, longest_s = np.diff(angles_deg, axis=0, prepend=0), np.zeros(len(angles_deg))
    busy_s: dict[str | None, Real] = {}
    for name, axis in plan.range.positioner.axes.items():
        if model := models.axes.get(name):
            move = moves[:, RANGE_AXES.index(name)]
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
    """Empty unless, by the range file, an axis that cannot be slowed would outrun the sweeps."""
    for axis, angles_deg, cycle_s, _ in _rows(run, models, route(run, "measurement")):
        if axis.config.speed > axis.fastest(angles_deg, cycle_s) and not axis.model.takes_speed:
            return axis.too_fast_text(axis.config.speed, angles_deg, cycle_s)
    return ""


def _rows(run: Run, models: Models, visits: Route) -> Iterator[tuple[FastAxis, Real, float, slice]]:
    if motion := run.motion:
        scan, column = visits.stage, AXES.index(motion.axis)
        axis = FastAxis.of(run.plan, motion.axis, models.axes[motion.axis], wraps=False)
        cycle_s = cache(partial(cycle_seconds, run.plan))
        for (rows, sweeps), own in zip(motion.places(), row_visits(motion, visits), strict=True):
            yield axis, scan.commanded_deg[rows, column], cycle_s(scan.ports[sweeps]), own


def _in_motion(run: Run, models: Models, visits: Route) -> tuple[Real, Real, float]:
    """The scan's path with each row's two ends in place of its positions; the time of each move
    that is a row, with NaN for the others; and the change in the time spent sweeping at rest."""
    path, at_rest_s, number = visits.angles_deg(), 0.0, 0
    moves_s, kept = np.full(len(path), np.nan), np.ones(len(path), bool)
    for axis, angles_deg, cycle_s, own in _rows(run, models, visits):
        speed = axis.expected_speed(angles_deg, cycle_s)
        if (way := axis.way(angles_deg, speed, 0.0 if number else None)) is None:
            continue
        first, last = own.start + way.moving.start, own.start + way.moving.stop - 1
        column, step = AXES.index(axis.name), step_deg(angles_deg)
        kept[first + 1 : last] = False
        at_rest_s -= (last + 1 - first) * cycle_s
        path[first, column], path[last, column] = way.from_deg, way.to_deg
        moves_s[last] = abs(way.to_deg - way.from_deg) / speed + axis.config.move_overhead
        moves_s[last] += speed / (axis.config.acceleration or np.inf)
        if number in RESTS_IN_ROWS:
            back_deg = abs(way.to_deg - angles_deg[way.moving.stop - 1]) + step
            moves_s[last] += _move_s(axis.config, back_deg) + axis.config.settle + cycle_s
        number += 1
    return path[kept], moves_s[kept], at_rest_s


def stage_seconds(run: Run, models: Models) -> dict[StageName, float]:
    """For each live stage. The measurement's includes its returns to the reference."""
    plan, seconds = run.plan, dict[StageName, float]()
    live = [name for name in run.stages if run.stages[name].pending().any() and name != "reference"]
    for name in live:
        visits = route(run, name)
        sweeps_s = sum(cycle_seconds(plan, each) * n for each, n in Counter(visits.ports()).items())
        path, rows_s = visits.angles_deg(), np.empty(0)
        if name == "measurement" and run.motion:
            path, rows_s, change_s = _in_motion(run, models, visits)
            sweeps_s += change_s
        if name != live[-1]:  # The axes go back to zero for each change of mount.
            path = np.vstack([path, np.zeros(len(RANGE_AXES))])
        else:
            forgets = [
                each in models.axes and models.axes[each].forgets_zero for each in RANGE_AXES
            ]
            path = np.vstack([path, np.where(forgets, 0, path[-1])])
        moves_s, is_row = _travel_s(plan, models, path), np.flatnonzero(np.isfinite(rows_s))
        moves_s[is_row] = rows_s[is_row]
        seconds[name] = float(moves_s.sum()) + sweeps_s
        if name == "calibration" and plan.calibration and (repeat := plan.calibration.repeat):
            count = len(visits.stage.series_rows())
            spaced_s = (count - 1) * repeat.every + seconds[name] / count
            seconds[name] = repeat.warm_up + max(seconds[name], spaced_s)
    return seconds
