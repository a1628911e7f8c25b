"""Reading a scan in directions a little beside its own, along its grids or its cuts."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rangectl.conditioning.motion.stencil import lagrange
from rangectl.model.arrays import Indices, Mask, blocks
from rangectl.model.axes import AZIMUTH, ELEVATION, ROLL, STACKS
from rangectl.model.gaps import angle_gaps, is_closed
from rangectl.model.positions import Positions
from rangectl.model.snapping import SLACK_DEG
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import wrap_deg
from rangectl.reduction.offset.rays import angle_between, frames, toward

_NODES, _ROUGH_NODES = 6, 4
_WIDEST_ROLL_STEP_DEG = 45.0
_NEIGHBOURS = 12


class Weights(NamedTuple):
    """Each target is the sum of these rows times these weights. Both are (target, node)."""

    rows: Indices
    values: Real


class Reading(NamedTuple):
    """This says how to read the scan for some of its own rows, which are the `targets`."""

    targets: Indices
    best: Weights
    rough: Weights
    """These differ from the best by about as much as those are wrong."""
    miss_rad: Real
    """The direction that is read lies this far beside the one wanted."""
    beyond_rad: Real
    """It lies this far beyond an end of the scan."""


class _Line:
    """These are the angles of one axis, in pieces between its gaps, and round a whole turn."""

    def __init__(self, angle_deg: Real) -> None:
        self._middle_deg, self.index = angle_deg[[0, -1]].mean(), np.arange(len(angle_deg))
        if is_closed(angle_deg):
            once = self.index[angle_deg < angle_deg[0] + 360 - SLACK_DEG]
            self.index = np.tile(once, 3)
            angle_deg = np.concatenate([angle_deg[once] + turn for turn in (-360, 0, 360)])
        self._deg = angle_deg
        self._ends = np.flatnonzero(np.r_[True, angle_gaps(angle_deg), True])

    def _piece(self, at_deg: Real) -> tuple[Indices, Indices]:
        nearest = np.searchsorted((self._deg[1:] + self._deg[:-1]) / 2, at_deg)
        piece = np.searchsorted(self._ends, nearest, "right")
        return self._ends[piece - 1], self._ends[piece] - 1

    def within(self, at_deg: Real) -> Real:
        """Return the nearest angles that the line reaches."""
        at_deg = self._middle_deg + wrap_deg(at_deg - self._middle_deg)
        first, last = self._piece(at_deg)
        return np.asarray(np.clip(at_deg, self._deg[first], self._deg[last]))

    def weights(self, at_deg: Real, nodes: int) -> Weights:
        """Return Lagrange's weights at angles that are within the line."""
        first, last = self._piece(at_deg)
        counts = np.maximum(np.minimum(last + 1 - first, _NODES) - (_NODES - nodes), 1)
        start = np.clip(np.searchsorted(self._deg, at_deg) - counts // 2, first, last + 1 - counts)
        used = start[:, None] + np.minimum(np.arange(nodes), counts[:, None] - 1)
        values = np.zeros(used.shape)
        for count in np.unique(counts):
            alike = counts == count
            values[alike, :count] = lagrange(self._deg[used[alike, :count]], at_deg[alike])
        return Weights(self.index[used], values)


def _circle(angles_deg: Real, axis: int, stack: str) -> tuple[Real, Real, Real]:
    """Return c, p and q, where turning an axis by t gives the direction c + p·cos t + q·sin t."""
    here, on, back = (toward(angles_deg + np.eye(3)[axis] * by, stack) for by in (0, 90, -90))
    return (on + back) / 2, here - (on + back) / 2, (on - back) / 2


def _turned_to(wanted: Real, angles_deg: Real, axis: int, stack: str) -> Real:
    """Return the angles with one axis turned as near as it can come to the wanted directions."""
    _, p, q = _circle(angles_deg, axis, stack)
    by_deg = np.degrees(np.arctan2(np.vecdot(wanted, q), np.vecdot(wanted, p) + 1e-14))
    return np.asarray(angles_deg + np.eye(3)[axis] * by_deg[:, None])


class _Sheet:
    """A sheet is a cut, or a grid of two axes. The last axis is the nearer to the antenna."""

    def __init__(
        self,
        axes: tuple[int, ...],
        angles_deg: list[Real],
        held_deg: Real,
        cells: Indices,
        stack: str,
    ) -> None:
        self._axes, self._lines, self.cells = axes, [*map(_Line, angles_deg)], cells
        self._angles_deg, self._held_deg, self._stack = angles_deg, held_deg, stack

    def _solutions(self, wanted: Real, own_deg: Real) -> Iterator[Real]:
        """Yield the angles that point nearest to the wanted directions. A grid has two sets."""
        if len(self._axes) == 1:
            yield _turned_to(wanted, own_deg, self._axes[0], self._stack)
            return
        (outer, inner), level_deg = self._axes, own_deg * [0, 0, 1]
        pole = (
            np.cross(*_circle(level_deg, inner, self._stack)[1:]) if inner != ROLL else np.eye(3)[2]
        )
        c, p, q = (np.vecdot(each, pole) for each in _circle(own_deg, outer, self._stack))
        cosine = (np.vecdot(wanted, pole) - c) / np.maximum(np.hypot(p, q), 1e-12)
        for side in (1, -1):
            by_deg = np.degrees(np.arctan2(q, p) + side * np.arccos(np.clip(cosine, -1, 1)))
            turned_deg = own_deg + np.eye(3)[outer] * by_deg[:, None]
            yield _turned_to(wanted, turned_deg, inner, self._stack)

    def _within(self, angles_deg: Real) -> Real:
        angles_deg = angles_deg.copy()
        for axis, line in zip(self._axes, self._lines, strict=True):
            angles_deg[:, axis] = line.within(angles_deg[:, axis])
        return angles_deg

    def _weights(self, angles_deg: Real, nodes: int) -> Weights:
        pairs = zip(self._axes, self._lines, strict=True)
        first, *other = (line.weights(angles_deg[:, axis], nodes) for axis, line in pairs)
        if not other:
            return Weights(self.cells[first.rows], first.values)
        rows = self.cells[first.rows[:, :, None], other[0].rows[:, None]]
        values = first.values[:, :, None] * other[0].values[:, None]
        return Weights(rows.reshape(len(rows), -1), values.reshape(len(rows), -1))

    def read(self, targets: Indices, cells: Indices, wanted: Real, doubt_rad: Real) -> Reading:
        """Return the reading of targets that lie at these cells, which are flat indices."""
        own_deg, stack = np.tile(self._held_deg, (len(targets), 1)), self._stack
        indices = np.unravel_index(cells, self.cells.shape)
        own_deg[:, self._axes] = np.transpose(
            [a[i] for a, i in zip(self._angles_deg, indices, strict=True)]
        )
        ideal_deg = np.array([*self._solutions(wanted, own_deg)])
        reached_deg = np.array([*map(self._within, ideal_deg)])
        miss = angle_between(toward(reached_deg, stack), wanted)
        moved = np.abs(wrap_deg(reached_deg - own_deg)).sum(-1)
        best = (miss + 1e-8 * moved).argmin(0), np.arange(len(targets))
        reached_deg = reached_deg[best]
        over_deg = wrap_deg(ideal_deg[best] - reached_deg) * (np.arange(3) != ROLL)
        read = toward(reached_deg + over_deg, stack)
        miss, beyond = angle_between(read, wanted), angle_between(read, toward(reached_deg, stack))
        # The field changes about as much along the sheet as it does in the direction missed.
        aside_deg = np.eye(3)[self._axes[0]] * np.degrees(miss + doubt_rad)[:, None]
        on_deg, back_deg = (self._within(reached_deg + side * aside_deg) for side in (1, -1))
        fits = np.abs(wrap_deg(on_deg - reached_deg - aside_deg)).sum(-1, keepdims=True) < 1e-6
        rough = self._weights(np.where(fits, on_deg, back_deg), _ROUGH_NODES)
        weights = self._weights(reached_deg, _NODES)
        if (beyond > 1e-9).any():  # Beyond an end, the field goes on in a straight line.
            back = self._weights(self._within(reached_deg - over_deg), _NODES)
            weights = Weights(
                np.c_[weights.rows, back.rows], np.c_[2 * weights.values, -back.values]
            )
        return Reading(targets, weights, rough, miss, beyond)


def _sheets(scan: Positions, *, crosses_rolls: bool) -> Iterator[_Sheet]:
    inward = (ELEVATION, AZIMUTH, ROLL) if scan.stack == STACKS[0] else (AZIMUTH, ELEVATION, ROLL)
    for grid in scan.grids:
        is_fine = crosses_rolls and np.median(np.diff(grid.x_deg)) <= _WIDEST_ROLL_STEP_DEG
        if ROLL not in grid.axes or is_fine:
            axes, angles_deg, cells = grid.axes, [grid.x_deg, grid.y_deg], grid.rows.T
            if inward.index(axes[0]) > inward.index(axes[1]):
                axes, angles_deg, cells = axes[::-1], angles_deg[::-1], cells.T
            yield _Sheet(
                axes, angles_deg, np.eye(3)[grid.held_axis] * grid.held_deg, cells, scan.stack
            )
    for cut in (each for each in scan.cuts if each.axis != ROLL):
        yield _Sheet((cut.axis,), [cut.angle_deg], cut.held_deg, cut.rows, scan.stack)


def _scattered(scan: Positions, targets: Indices, wanted: Real, *, crosses_rolls: bool) -> Reading:
    """Fit a quadratic to the nearest directions. All that it changes also counts as an error."""
    from scipy.spatial import KDTree

    distinct = np.unique(scan.toward.round(4), axis=0, return_index=True)[1]
    ranks = [*range(2, min(_NEIGHBOURS, len(distinct)) + 1)]
    own, axes = frames(scan.angles_deg[targets], scan.stack)
    near = distinct[KDTree(scan.toward[distinct]).query(own, ranks)[1]]
    places = np.vecdot(np.concatenate([scan.toward[near], wanted[:, None]], 1), axes[:, None])
    places /= np.abs(places[:, :-1]).max(1, keepdims=True)
    x, y = places.real, places.imag
    terms = np.stack([x, y, x * x, x * y, y * y], -1)
    values = (terms[:, -1:] @ np.linalg.pinv(terms[:, :-1], rtol=0.02))[:, 0]
    fitted = Weights(np.c_[targets, near], np.c_[1 - values.sum(1), values])
    same = Weights(targets[:, None], np.ones((len(targets), 1)))
    best, rough = (fitted, same) if crosses_rolls else (same, fitted)
    return Reading(targets, best, rough, angle_between(own, wanted), np.zeros(len(targets)))


def _chosen(reading: Any, where: Mask) -> Any:
    """Return a `Reading`, or its `Weights`, for only some of its targets."""
    parts = (_chosen(each, where) if isinstance(each, tuple) else each[where] for each in reading)
    return type(reading)(*parts)


def readings(
    scan: Positions, wanted: Real, doubt_rad: Real, *, crosses_rolls: bool
) -> Iterator[Reading]:
    """Yield how to read each position's `wanted` direction, which is itself in some doubt."""
    rolls = np.cos(2 * np.radians(scan.values[:, ROLL]) + [[0], [np.pi / 2]]).T
    alike = np.unique(np.c_[scan.toward, rolls].round(6) + 0.0, axis=0, return_inverse=True)[
        1
    ].ravel()
    is_left = np.ones(len(scan), bool)
    # A repeated position is in no sheet, and takes the cell of one in its direction.
    for key, sheet in itertools.product(
        (np.arange(len(scan)), alike), [*_sheets(scan, crosses_rolls=crosses_rolls)]
    ):
        if not is_left.any():
            return
        filled, cell_of = np.flatnonzero(sheet.cells >= 0), np.full(len(scan), -1)
        cell_of[key[sheet.cells.ravel()[filled]]] = filled
        members = np.flatnonzero(is_left & (cell_of[key] >= 0))
        for own in (members[each] for each in blocks(len(members), _NODES)):
            found = sheet.read(own, cell_of[key[own]], wanted[own], doubt_rad[own])
            is_whole = np.minimum(found.best.rows.min(1), found.rough.rows.min(1)) >= 0
            is_left[own[is_whole]] = False
            yield _chosen(found, is_whole)
    if (left := np.flatnonzero(is_left)).size:
        yield _scattered(scan, left, wanted[left], crosses_rolls=crosses_rolls)
