"""The order of the visits to a stage's positions, as arrays.

A switched probe needs one visit to each position. A probe that is turned needs one for each port,
and is turned seldom: it reads a whole pass of positions on one port, and then the same pass on
the other. The next pass begins on the port that the last one ended on.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.model.arrays import Indices, Mask
from rangectl.model.axes import POINTING, ROLL, Axis
from rangectl.polarization.ellipse import Real
from rangectl.storage.stage import Stage, StageName

_LEAST_CUT = 5
"""Shorter cuts share a pass, so that two or three positions do not cost a turn of the probe."""


@dataclass(frozen=True, eq=False)
class Route:
    """A route holds a stage's visits, and for a scan those of its reference, in arrays by visit."""

    axes: tuple[Axis, ...]
    goals: Real
    """Each visit sends the axes here, (visit, axis)."""
    row: Indices
    group: Indices
    """This is an index into `Stage.visits`."""
    first_port: NDArray[np.str_]
    is_first: Mask
    is_last: Mask
    is_pending: Mask
    is_reference: Mask
    """Where this is true, `row` and `group` are those of the reference stage."""

    def column(self, name: str) -> int:
        return [each.name for each in self.axes].index(name)


def route_of(name: StageName, stage: Stage, reference: Stage | None = None) -> Route:
    """Return a stage's route. Each pass, and each return to the reference, changes port once."""
    rows = np.arange(len(stage))
    if name != "measurement":  # A calibration needs both ports at a position before the next.
        return _route(stage, rows, rows)
    passes = stage.series if stage.probe.scans_in_passes else rows
    if reference is None:
        return _route(stage, passes, passes)
    places, numbers = reference.series, np.arange(len(reference))
    scan = _route(stage, passes, passes + np.searchsorted(places, rows, "right"))
    returns = _route(reference, numbers, numbers + np.append(passes, passes[-1] + 1)[places])
    returns.is_reference[:] = True
    before = places[returns.row] * len(stage.visits())
    merged: dict[str, Any] = {
        key: np.insert(own, before, getattr(returns, key), axis=0)
        for key, own in vars(scan).items()
        if key != "axes"
    }
    return replace(scan, **merged)


def _route(stage: Stage, passes: Any, changes_before: Any) -> Route:
    """Order the visits, given each position's pass and how often the port has changed before it."""
    starts = np.array([each.start for each in stage.visits()])
    row, turn = np.divmod(np.arange(len(stage) * len(starts)), len(starts))
    if len(starts) > 1:
        by_pass = np.lexsort((row, turn, passes[row]))
        row, turn = row[by_pass], turn[by_pass]
    # ABBA ends on the port that it began on, and so is never taken backward.
    alternates = stage.probe.scans_in_passes and len(starts) == 2
    group = np.where(alternates & (changes_before[row] % 2 == 1), 1 - turn, turn)
    kept = ~stage.skipped[row, starts[group]]
    row, turn, group = row[kept], turn[kept], group[kept]
    is_alone, ports = stage.skipped[row].any(1), [stage.channels[each].port for each in starts]
    probe_deg = np.array([*map(stage.probe.probe_deg, ports)])[group]
    goals = np.insert(np.asarray(stage.positions.values[row], float), len(POINTING), probe_deg, 1)
    goals[:, ROLL] += np.array([*map(stage.probe.extra_roll_deg, ports)])[group]
    return Route(
        axes=stage.axes,
        goals=goals + 0.0,
        row=row,
        group=group,
        first_port=np.array(ports)[group],
        is_first=is_alone | (turn == 0),
        is_last=is_alone | (turn == len(starts) - 1),
        is_pending=stage.pending()[row] & ~stage.stored_ahead[row, starts[group]],
        is_reference=np.zeros(len(row), bool),
    )


def pass_numbers(values: Real, change_port: str) -> Indices:
    """Return each position's pass. A cut ends where an axis moves that is slower than its own."""
    count = len(values)
    if change_port == "position":
        return np.arange(count)
    moves = np.diff(values, axis=0) != 0
    slower = np.argsort(-moves.sum(0), kind="stable")[1:]
    while change_port == "cut" and slower.size:
        numbers = np.concatenate([[0], np.cumsum(moves[:, slower].any(1))])
        if count >= _LEAST_CUT * (numbers[-1] + 1):
            return numbers
        slower = slower[1:]
    return np.zeros(count, np.intp)


def reference_places(scan: Stage, every: int | None, change_port: str) -> Indices:
    """Count the positions before each return to the reference. A pass is never split."""
    if not scan.is_in_passes():
        return np.append(np.arange(0, len(scan), every or len(scan)), len(scan))
    places, least = [0], every or (1 if change_port == "cut" else len(scan))
    for rows in scan.series_rows()[1:]:
        if rows.start - places[-1] >= least:
            places.append(rows.start)
    return np.array([*places, len(scan)])
