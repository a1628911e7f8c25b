"""The order of the visits to a stage's positions, as arrays.

A switched probe needs one visit to each position. A probe that is turned needs one for each port,
and is turned seldom: it reads a whole pass of positions on one port, and then the same pass on
the other. The next pass begins on the port that the last one ended on.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rangectl.model.arrays import Indices, Mask
from rangectl.polarization.ellipse import Real
from rangectl.storage.stage import Stage, StageName

_LEAST_CUT = 5
"""Shorter cuts share a pass, so that two or three positions do not cost a turn of the probe."""


@dataclass(frozen=True, eq=False)
class Order:
    """Each array is by visit."""

    row: Indices
    group: Indices
    """An index into `Stage.visits`."""
    is_first: Mask
    is_last: Mask
    is_reference: Mask
    """True where `row` is of the reference stage."""

    def __len__(self) -> int:
        return len(self.row)

    def inserted(self, before: Any, other: Self) -> "Order":
        arrays = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return Order(*(np.insert(own, before, more) for own, more in arrays))


def pass_numbers(angles_deg: Real, change_port: str) -> Indices:
    """The pass of each position. A cut ends where an axis moves that is slower than its own."""
    count = len(angles_deg)
    if change_port == "position":
        return np.arange(count)
    moves = np.diff(angles_deg, axis=0) != 0
    slower = np.argsort(-moves.sum(0), kind="stable")[1:]
    while change_port == "cut" and slower.size:
        numbers = np.concatenate([[0], np.cumsum(moves[:, slower].any(1))])
        if count >= _LEAST_CUT * (numbers[-1] + 1):
            return numbers
        slower = slower[1:]
    return np.zeros(count, np.intp)


def _order(stage: Stage, passes: Any, backward: Any) -> Order:
    """`passes` and `backward` are by position. A backward one takes its last group first."""
    groups = stage.visits()
    row, turn = np.divmod(np.arange(len(stage) * len(groups)), len(groups))
    if len(groups) > 1:
        by_pass = np.lexsort((row, turn, passes[row]))
        row, turn = row[by_pass], turn[by_pass]
    group = np.where(np.broadcast_to(backward, len(stage))[row], len(groups) - 1 - turn, turn)
    skipped = stage.skipped[:, [each.start for each in groups]]
    alone, kept = np.asarray(skipped.any(1))[row], ~skipped[row, group]
    arrays: tuple[Any, ...] = (
        row,
        group,
        (turn == 0) | alone,
        (turn == len(groups) - 1) | alone,
        np.zeros_like(kept),
    )
    return Order(*(each[kept] for each in arrays))


def _alternates(stage: Stage) -> bool:
    """ABBA ends on the port that it began on, and so is never taken backward."""
    return stage.probe.scans_in_passes and len(stage.visits()) == 2


def _stage_order(stage: Stage) -> Order:
    """Both ports at each position before the next, as a calibration needs."""
    rows = np.arange(len(stage))
    return _order(stage, rows, _alternates(stage) & (rows % 2 == 1))


def reference_places(scan: Stage, every: int | None, change_port: str) -> Indices:
    """How many positions come before each return to the reference. A pass is never split."""
    if not scan.is_in_passes():
        return np.append(np.arange(0, len(scan), every or len(scan)), len(scan))
    places, least = [0], every or (1 if change_port == "cut" else len(scan))
    for rows in scan.series_rows()[1:]:
        if rows.start - places[-1] >= least:
            places.append(rows.start)
    return np.array([*places, len(scan)])


def _scan_order(scan: Stage, reference: Stage | None) -> Order:
    """With its returns to the reference. Each pass and each return changes the port once."""
    places = np.zeros(0, int) if reference is None else reference.series
    rows, alternates = np.arange(len(scan)), _alternates(scan)
    passes = scan.series if scan.probe.scans_in_passes else rows
    changes_before = passes + np.searchsorted(places, rows, "right")
    order = _order(scan, passes, alternates & (changes_before % 2 == 1))
    if reference is None:
        return order
    numbers = np.arange(len(reference))
    changes_before = numbers + np.append(passes, passes[-1] + 1)[places]
    returns = _order(reference, numbers, alternates & (changes_before % 2 == 1))
    returns.is_reference[:] = True
    return order.inserted(places[returns.row] * len(scan.visits()), returns)


def _angles_deg(stage: Stage, rows: Any, groups: Any) -> Real:
    """(visit, 4): azimuth, elevation, roll and probe."""
    probe, ports = stage.probe, [stage.ports[each.start] for each in stage.visits()]
    offsets = np.array(
        [(0, 0, probe.extra_roll_deg(each), probe.probe_deg(each)) for each in ports]
    )
    return np.asarray(np.pad(stage.commanded_deg[rows], ((0, 0), (0, 1))) + offsets[groups])


@dataclass(frozen=True, eq=False)
class Route:
    """The visits of a stage, and for a scan those of its reference too."""

    stage: Stage
    reference: Stage | None
    order: Order

    @classmethod
    def of(cls, name: StageName, stage: Stage, reference: Stage | None = None) -> Self:
        if name == "measurement":
            return cls(stage, reference, _scan_order(stage, reference))
        return cls(stage, None, _stage_order(stage))

    def _by_stage(self) -> list[tuple[Stage, Mask]]:
        returns = self.order.is_reference
        return [(self.stage, ~returns), *([(self.reference, returns)] if self.reference else [])]

    def angles_deg(self) -> Real:
        angles = np.empty((len(self.order), 4))
        for stage, own in self._by_stage():
            angles[own] = _angles_deg(stage, self.order.row[own], self.order.group[own])
        return angles

    def ports(self) -> NDArray[np.object_]:
        """The sweeps of each visit, such as AB."""
        ports = np.empty(len(self.order), object)
        for stage, own in self._by_stage():
            by_group = np.array([stage.ports[each] for each in stage.visits()], object)
            ports[own] = by_group[self.order.group[own]]
        return ports

    def pending(self) -> Mask:
        pending = np.empty(len(self.order), bool)
        for stage, own in self._by_stage():
            rows, starts = self.order.row[own], np.array([each.start for each in stage.visits()])
            ahead = stage.stored_ahead[rows, starts[self.order.group[own]]]
            pending[own] = stage.pending()[rows] & ~ahead
        return pending
