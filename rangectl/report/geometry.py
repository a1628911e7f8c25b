"""Finding the cuts and grids in a list of positions, however the plan came by it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rangectl.config.fields import AXES
from rangectl.polarization.ellipse import Real
from rangectl.report.packing import Indices, spread
from rangectl.report.wording import degrees

AZIMUTH, ELEVATION, ROLL = range(3)
_LEAST_POINTS = 5
_LEAST_FILL = 0.6


@dataclass(frozen=True, eq=False)
class Cut:
    axis: int
    held_deg: Real
    """Azimuth, elevation and roll, with zero for the axis that moves."""
    angle_deg: Real
    """Ascending."""
    rows: Indices

    @property
    def closed(self) -> bool:
        gap = 360 - np.ptp(self.angle_deg)
        return bool(-1e-6 <= gap <= np.diff(self.angle_deg).max() + 1e-6)

    def name(self, angles_deg: Real) -> str:
        """Names the other axes that the scan, `angles_deg`, takes away from zero."""
        others = [each for each in range(3) if each != self.axis and angles_deg[:, each].any()]
        held = ", ".join(f"{AXES[each]} {degrees(self.held_deg[each])}" for each in others)
        return f"{AXES[self.axis]} cut" + f" at {held}" * bool(held)


@dataclass(frozen=True, eq=False)
class Grid:
    axes: tuple[int, int]
    """Across and up."""
    held: str
    x_deg: Real
    y_deg: Real
    rows: Indices
    """(y, x); −1 where the scan has no position."""


def _groups(keys: Real, least: int) -> Iterator[Indices]:
    """The rows that share a key, in ascending order of keys."""
    order = np.lexsort(keys.T[::-1])
    edges = np.flatnonzero(np.r_[True, np.diff(keys[order], axis=0).any(1), True])
    for at in np.flatnonzero(np.diff(edges) >= least):
        yield order[edges[at] : edges[at + 1]]


def _cuts_along(axis: int, angles_deg: Real) -> list[Cut]:
    held, cuts = angles_deg * (np.arange(3) != axis), []
    for rows in _groups(held, 2):
        angles, first = np.unique(angles_deg[rows, axis], return_index=True)
        cuts.append(Cut(axis, held[rows[0]], angles, rows[first]))
    return _joined(cuts) if axis == AZIMUTH else cuts


def _joined(cuts: list[Cut]) -> list[Cut]:
    """Half a turn of roll shows the other side of the same plane: two half cuts make one."""
    halves = {
        round(each.held_deg[ROLL] % 360, 6): each
        for each in cuts
        if each.held_deg[ELEVATION] == 0 and each.angle_deg[0] >= 0
    }
    whole, used = [], set()
    for roll, near in sorted(halves.items()):
        if far := halves.get(round(roll + 180, 6)):
            both = np.r_[near.angle_deg, -far.angle_deg]
            angles, first = np.unique(both, return_index=True)
            whole.append(Cut(AZIMUTH, near.held_deg, angles, np.r_[near.rows, far.rows][first]))
            used |= {near, far}
    return whole + [each for each in cuts if each not in used]


def find_cuts(angles_deg: Real) -> list[Cut]:
    """Short ones count only in a scan that has no others."""
    cuts = [each for axis in range(3) for each in _cuts_along(axis, angles_deg)]
    longer = [each for each in cuts if len(each.rows) >= _LEAST_POINTS]
    return longer or [each for each in cuts if len(each.rows) >= 3]


def principal_cuts(cuts: list[Cut], peak_deg: Real) -> list[Cut]:
    """The azimuth and elevation cuts that pass nearest to the peak, at rolls 45° apart."""
    found = []
    for axis, other in ((AZIMUTH, ELEVATION), (ELEVATION, AZIMUTH)):
        apart = {c: abs(c.held_deg[other] - peak_deg[other]) for c in cuts if c.axis == axis}
        least = min(apart.values(), default=0)
        nearest = [each for each in apart if apart[each] == least]
        nearest.sort(key=lambda c: (c.held_deg[ROLL] % 90, c.held_deg[ROLL] % 360))
        found += ([each for each in nearest if each.held_deg[ROLL] % 45 == 0] or nearest)[:4]
    return found


def choose_cuts(cuts: list[Cut], principal: list[Cut], most_points: int) -> list[Cut]:
    """The principal cuts first, then others evenly spaced, with `most_points` or so in all."""
    chosen, axes = list(principal), sorted({each.axis for each in cuts})
    for axis in axes:
        along = [each for each in cuts if each.axis == axis]
        room = most_points // len(axes) // max(len(each.rows) for each in along)
        central = int(np.argmin([np.abs(each.held_deg).sum() for each in along]))
        kept = [central, *spread(len(along), int(np.clip(room, 3, 91)))]
        chosen += [along[at] for at in kept]
    return list(dict.fromkeys(chosen))


def find_grids(angles_deg: Real) -> list[Grid]:
    """One for each angle of the third axis; none if the positions do not fill a grid."""
    for x, y, third in (
        (AZIMUTH, ELEVATION, ROLL),
        (ROLL, AZIMUTH, ELEVATION),
        (ROLL, ELEVATION, AZIMUTH),
    ):
        grids = []
        for rows in _groups(angles_deg[:, [third]], _LEAST_POINTS**2 // 2):
            x_deg, across = np.unique(angles_deg[rows, x], return_inverse=True)
            y_deg, up = np.unique(angles_deg[rows, y], return_inverse=True)
            shape = len(y_deg), len(x_deg)
            if min(shape) >= _LEAST_POINTS and len(rows) >= _LEAST_FILL * shape[0] * shape[1]:
                cells = np.full(shape, -1)
                cells[up, across] = rows
                held = f"{AXES[third]} {degrees(angles_deg[rows[0], third])}"
                grids.append(Grid((x, y), held, x_deg, y_deg, cells))
        if grids:
            return grids
    return []
