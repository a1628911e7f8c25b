"""The rows of a scan in motion, and which visits make each."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from rangectl.acquisition.fast_axis import EARLY_STEPS_AT_FIRST, FastAxis, step_deg
from rangectl.acquisition.order import Route
from rangectl.acquisition.port_sweeps import cycle_seconds
from rangectl.conditioning.motion.row import FEWEST_POSITIONS
from rangectl.drivers.catalog import Models
from rangectl.drivers.positioner import LONGEST_LEG_DEG
from rangectl.model.axes import AXES
from rangectl.plan.fields import AxisName
from rangectl.plan.plan import Plan
from rangectl.storage.motion import MotionLog
from rangectl.storage.stage import Stage, StageName

_MOST_VALUES = 2_000_000
"""Of a row, which is held in memory until it is whole. A longer one is cut."""
_EVEN = 0.01
NO_ROWS = (
    f"the scan is stepped: a row in motion needs {FEWEST_POSITIONS} or more positions in even "
    "steps of one axis, with no turn of the probe or return to the reference among them"
)


def fastest_axis(scan: Stage) -> AxisName:
    return AXES[int((np.diff(scan.commanded_deg, axis=0) != 0).sum(0).argmax())]


def _even_runs(route: Route, axis: int, approach: str | None) -> Iterator[slice]:
    """Visits that follow each other on one port, in even steps of this axis alone."""
    order, moves = route.order, np.diff(route.angles_deg(), axis=0)
    steps = moves[:, axis]
    linked = ~(order.is_reference[:-1] | order.is_reference[1:] | np.delete(moves, axis, 1).any(1))
    linked &= (np.diff(order.row) == 1) & (np.diff(order.group) == 0)
    linked &= {"below": steps > 0, "above": steps < 0, None: steps != 0}[approach]
    goes_on = linked[1:] & linked[:-1] & (np.abs(np.diff(steps)) <= _EVEN * np.abs(steps[1:]))
    edges = np.flatnonzero(np.diff(goes_on, prepend=False, append=False)).reshape(-1, 2)
    taken = 0
    for first, last in edges[np.diff(edges)[:, 0] + 2 >= FEWEST_POSITIONS].tolist():
        if last + 2 - max(first, taken) >= FEWEST_POSITIONS:
            yield slice(max(first, taken), last + 2)
            taken = last + 2


def why_not_in_motion(models: Models, scan: Stage) -> str:
    """Empty unless this range could never do it."""
    name = fastest_axis(scan)
    if len(scan) > 1 and name not in models.axes:
        return f"the scan's fastest axis is {name}, which is not turned by a motor"
    if not models.receiver.has("in_order"):
        return f"a {models.receiver.title} does not say when it measured each point of a sweep"
    return ""


def planned_rows(
    plan: Plan, models: Models, stages: Mapping[StageName, Stage], wrapping: Collection[str] = ()
) -> MotionLog | None:
    """None where the scan has no row. `wrapping` are axes whose controllers say that they wrap."""
    assert plan.range
    scan = stages["measurement"]
    if len(scan) < FEWEST_POSITIONS or why_not_in_motion(models, scan):
        return None
    name, route = fastest_axis(scan), Route.of("measurement", scan, stages.get("reference"))
    wraps = name in wrapping or plan.range.positioner.axes[name].wraps
    axis, groups = FastAxis.of(plan, name, models.axes[name], wraps), scan.visits()
    cycles_s = [cycle_seconds(plan, scan.ports[each]) for each in groups]
    positions, sweeps = list[tuple[int, int]](), []
    for visits in _even_runs(route, AXES.index(name), axis.approach):
        first, group = int(route.order.row[visits.start]), int(route.order.group[visits.start])
        angles_deg = scan.commanded_deg[first:, AXES.index(name)][: visits.stop - visits.start]
        most = _MOST_VALUES // (len(scan.ports[groups[group]]) * len(scan.frequency_hz))
        if wraps:  # It could take the other way round a move of over half a turn.
            step = step_deg(angles_deg)
            speed = axis.expected_speed(angles_deg, cycles_s[group])
            beyond = 2 * axis.run_up_steps(step, speed, None) + EARLY_STEPS_AT_FIRST
            most = min(most, int(LONGEST_LEG_DEG / step) - beyond - 2)
        parts = math.ceil(len(angles_deg) / max(most, 2 * FEWEST_POSITIONS))
        ends = first + np.linspace(0, len(angles_deg), parts + 1).astype(int)
        positions += itertools.pairwise(ends.tolist())
        sweeps += [(groups[group].start, groups[group].stop)] * parts
    return MotionLog.planned(name, scan.frequency_hz, positions, sweeps) if positions else None


def row_visits(motion: MotionLog, route: Route) -> list[slice]:
    """Where each row lies among the route's visits."""
    order, starts = route.order, [each.start for each in route.stage.visits()]
    own = np.flatnonzero(~order.is_reference)
    place = np.empty((len(route.stage), len(starts)), int)
    place[order.row[own], order.group[own]] = own
    firsts = place[motion.positions[:, 0], np.searchsorted(starts, motion.sweeps[:, 0])]
    return [*map(slice, firsts.tolist(), (firsts + np.diff(motion.positions)[:, 0]).tolist())]
