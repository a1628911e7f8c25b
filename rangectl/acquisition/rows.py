"""The rows of a scan in motion, and which visits make each."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from rangectl.acquisition.fast_axis import EARLY_STEPS_AT_FIRST, FastAxis, step_deg
from rangectl.acquisition.order import Route, route_of
from rangectl.acquisition.port_sweeps import cycle_seconds
from rangectl.conditioning.motion.aliasing import AliasTest, widest_step_deg
from rangectl.conditioning.motion.row import FEWEST_POSITIONS
from rangectl.drivers.catalog import Models
from rangectl.drivers.moving_axis import LONGEST_LEG_DEG
from rangectl.model.arrays import stretches
from rangectl.model.axes import Axis
from rangectl.plan.plan import Plan
from rangectl.storage.motion import MotionLog
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, StageName

_MOST_VALUES = 2_000_000
"""A row is held in memory until it is whole, so one with more values is cut."""
_EVEN = 0.01
_RESTS_IN_ROWS = (0, 3, 15, 63, 255)
"""A cycle at rest shows the lag after these rows."""


def _fastest_axis(scan: Stage) -> Axis:
    return scan.positions.axes[int((np.diff(scan.positions.values, axis=0) != 0).sum(0).argmax())]


def _widest_step_deg(plan: Plan, scan: Stage) -> float:
    radius_m = plan.measurement.aut.radius if plan.measurement else None
    return widest_step_deg(radius_m, scan.frequency_hz) if radius_m else math.inf


def no_rows_text(plan: Plan, scan: Stage) -> str:
    widest_deg = _widest_step_deg(plan, scan)
    most = f", of at most {widest_deg:.2g}° for this `aut.radius`" * (widest_deg < 180)
    return (
        f"the scan is stepped: a row in motion needs {FEWEST_POSITIONS} or more positions in even "
        f"steps of one axis{most}, with no turn of the probe or return to the reference among them"
    )


def _even_runs(route: Route, column: int, approach: str | None, most: float) -> Iterator[slice]:
    """Yield visits that follow each other on one port, in even steps of this axis up to `most`."""
    moves, returns = np.diff(route.goals, axis=0), route.is_reference
    steps = moves[:, column]
    linked = ~(returns[:-1] | returns[1:] | np.delete(moves, column, 1).any(1))
    linked &= (np.diff(route.row) == 1) & (np.diff(route.group) == 0) & (np.abs(steps) <= most)
    linked &= {"below": steps > 0, "above": steps < 0, None: steps != 0}[approach]
    goes_on = linked[1:] & linked[:-1] & (np.abs(np.diff(steps)) <= _EVEN * np.abs(steps[1:]))
    taken = 0
    for each in stretches(goes_on):
        if each.stop + 2 - max(each.start, taken) >= FEWEST_POSITIONS:
            yield slice(max(each.start, taken), each.stop + 2)
            taken = each.stop + 2


def why_not_in_motion(models: Models, scan: Stage) -> str:
    """Say why this range could never take the scan in motion, or return nothing if it could."""
    axis = _fastest_axis(scan)
    if len(scan) > 1 and (axis.name not in models.axes or axis.unit != "deg"):
        return f"the scan's fastest axis is {axis.name}, which is not turned by a motor"
    if not models.receiver.has("in_order"):
        return f"a {models.receiver.title} does not say when it measured each point of a sweep"
    return ""


def planned_rows(
    plan: Plan, models: Models, stages: Mapping[StageName, Stage], wrapping: Collection[str] = ()
) -> MotionLog | None:
    """Return the scan's rows, if it has any. The controllers of the `wrapping` axes wrap."""
    assert plan.range
    scan = stages["measurement"]
    if len(scan) < FEWEST_POSITIONS or why_not_in_motion(models, scan):
        return None
    name, route = _fastest_axis(scan).name, route_of("measurement", scan, stages.get("reference"))
    wraps = name in wrapping or plan.range.positioner.axes[name].wraps
    axis, groups = FastAxis.of(plan, name, models.axes[name], wraps), scan.visits()
    cycles_s = [cycle_seconds(plan, scan.channels[each]) for each in groups]
    positions, sweeps = list[tuple[int, int]](), []
    for visits in _even_runs(
        route, route.column(name), axis.approach, _widest_step_deg(plan, scan)
    ):
        first, group = int(route.row[visits.start]), int(route.group[visits.start])
        angles_deg = route.goals[visits, route.column(name)]
        most = _MOST_VALUES // (len(scan.channels[groups[group]]) * len(scan.frequency_hz))
        if wraps:  # It could take the other way round a move of over half a turn.
            step, fastest = step_deg(angles_deg), axis.fastest(angles_deg, cycles_s[group])
            beyond = 2 * axis.run_up_steps(step, fastest, None) + EARLY_STEPS_AT_FIRST
            most = min(most, int(LONGEST_LEG_DEG / step) - beyond - 2)
        parts = math.ceil(len(angles_deg) / max(most, 2 * FEWEST_POSITIONS))
        ends = first + np.linspace(0, len(angles_deg), parts + 1).astype(int)
        positions += itertools.pairwise(ends.tolist())
        sweeps += [(groups[group].start, groups[group].stop)] * parts
    return MotionLog.planned(name, scan.frequency_hz, positions, sweeps) if positions else None


def rests_in_row(run: Run, number: int) -> bool:
    """Return whether a row, counted from where a run or resume begins, ends with a cycle at rest.

    Each does where nothing else could show that it is aliased.
    """
    assert run.motion and run.plan.measurement
    is_guarded = run.plan.measurement.aut.radius or AliasTest(run.motion.frequency_hz).is_sharp
    return number in _RESTS_IN_ROWS or not is_guarded


def row_visits(motion: MotionLog, scan: Stage, route: Route) -> list[slice]:
    """Return where each row lies among the route's visits."""
    own, starts = np.flatnonzero(~route.is_reference), [each.start for each in scan.visits()]
    place = np.empty((len(scan), len(starts)), int)
    place[route.row[own], route.group[own]] = own
    firsts = place[motion.positions[:, 0], np.searchsorted(starts, motion.sweeps[:, 0])]
    return [*map(slice, firsts.tolist(), (firsts + np.diff(motion.positions)[:, 0]).tolist())]
