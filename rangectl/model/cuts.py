"""The cuts and the two-axis grids in a set of positions. `Positions` keeps those that it has."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rangectl.model.arrays import Indices, Mask
from rangectl.model.axes import AXES, AZIMUTH, ELEVATION, ROLL
from rangectl.model.gaps import angle_gaps, is_closed
from rangectl.model.snapping import SLACK_DEG
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import wrap_deg

if TYPE_CHECKING:
    from rangectl.model.positions import Positions

LEAST_POINTS = 5
_LEAST_FILL = 0.6


@dataclass(frozen=True, eq=False)
class Cut:
    axis: int
    held_deg: Real
    """The cut holds this azimuth, elevation and roll, with zero for the axis that moves."""
    angle_deg: Real
    """The angles ascend, in one piece: a cut from 320° to 40° begins at −40°."""
    rows: Indices
    offset: str = ""
    """This names any other axes that are not at zero, as `x 0.1 m`."""

    @cached_property
    def closed(self) -> bool:
        return bool(np.ptp(self.angle_deg) <= 360 + SLACK_DEG) and is_closed(self.angle_deg)

    @property
    def label(self) -> str:
        """Return the cut's name in ASCII, such as `azimuth at roll 45`."""
        held = [at for at in range(3) if at != self.axis and (self.held_deg[at] or at == ROLL)]
        places = " ".join(f"{AXES[at]} {self.held_deg[at] + 0.0:g}" for at in held or [AZIMUTH])
        return f"{AXES[self.axis]} at {places} {self.offset}".strip()

    @property
    def gaps(self) -> Mask:
        """Mark each step that crosses angles that were not scanned."""
        return angle_gaps(self.angle_deg)


@dataclass(frozen=True, eq=False)
class AxisGrid:
    axes: tuple[int, int]
    """The first axis runs across, and the second runs up."""
    held_axis: int
    held_deg: float
    x_deg: Real
    y_deg: Real
    rows: Indices
    """Each cell (y, x) has its row of the scan, or −1 where the scan has no position."""
    offset: str = ""


def fill_grid(rows: Indices, values: Sequence[Real], coordinates: Sequence[Real]) -> Indices:
    """Return the first of `rows` in each cell of a grid with these ascending `values`, or −1."""
    cells = np.full([len(each) for each in values], -1)
    places = (np.searchsorted(v, c[::-1]) for v, c in zip(values, coordinates, strict=True))
    cells[tuple(places)] = rows[::-1]
    return cells


def _slices(
    positions: "Positions", axes: tuple[int, ...], least: int
) -> Iterator[tuple[Real, list[Real], Indices, str]]:
    """Yield each grid with `least` values on each of `axes`, and every other axis held."""
    for rows, coordinates in positions.groups(axes, least):
        values = [np.unique(each) for each in coordinates]
        shape = [len(each) for each in values]
        if min(shape) >= least and len(rows) >= _LEAST_FILL * math.prod(shape):
            held_deg = positions.angles_deg[rows[0]].copy()
            held_deg[list(axes)] = 0
            cells = fill_grid(rows, values, coordinates)
            yield held_deg, values, cells, positions.offset_text(rows[0])


def cuts_along(axis: int, positions: "Positions") -> list[Cut]:
    """Return the cuts along an axis. Two half cuts that are half a turn of roll apart make one."""
    cuts = [
        Cut(axis, held_deg, angle_deg, rows, offset)
        for held_deg, (angle_deg,), rows, offset in _slices(positions, (axis,), 2)
    ]
    halves = {
        (round(each.held_deg[ROLL] % 360, 6), each.offset): each
        for each in cuts
        if axis == AZIMUTH and not each.held_deg[ELEVATION]
        if each.angle_deg[0] >= 0 and each.angle_deg[-1] <= 180
    }
    whole, used = [], set()
    for (roll, offset), near in sorted(halves.items()):
        if far := halves.get((round(roll + 180, 6), offset)):
            angles, first = np.unique(np.append(near.angle_deg, -far.angle_deg), return_index=True)
            rows = np.append(near.rows, far.rows)[first]
            whole.append(replace(near, angle_deg=angles, rows=rows))
            used |= {near, far}
    return whole + [each for each in cuts if each not in used]


def find_grids(positions: "Positions") -> list[AxisGrid]:
    """Return a grid for each place of the other axes, on the first two angles that fill any."""
    for x, y in ((AZIMUTH, ELEVATION), (ROLL, AZIMUTH), (ROLL, ELEVATION)):
        (third,) = {AZIMUTH, ELEVATION, ROLL} - {x, y}
        if grids := [
            AxisGrid((x, y), third, float(held_deg[third]), x_deg, y_deg, cells, offset)
            for held_deg, (y_deg, x_deg), cells, offset in _slices(positions, (y, x), LEAST_POINTS)
        ]:
            return grids
    return []


def principal_cuts(cuts: list[Cut], peak_deg: Real) -> list[Cut]:
    """Return the azimuth and elevation cuts that pass nearest to the peak, at rolls 45° apart."""
    principal = []
    for axis, other in ((AZIMUTH, ELEVATION), (ELEVATION, AZIMUTH)):
        apart = {
            c: abs(wrap_deg(c.held_deg[other] - peak_deg[other])) for c in cuts if c.axis == axis
        }
        least = min(apart.values(), default=0)
        nearest = [each for each in apart if apart[each] == least]
        nearest.sort(key=lambda c: (bool(c.offset), c.held_deg[ROLL] % 90, c.held_deg[ROLL] % 360))
        principal += ([each for each in nearest if each.held_deg[ROLL] % 45 == 0] or nearest)[:4]
    return principal
