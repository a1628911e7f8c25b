"""The cuts in a list of positions, however the plan came by it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rangectl.model.arrays import Indices, Mask
from rangectl.model.axes import AXES, AZIMUTH, ELEVATION, ROLL
from rangectl.model.gaps import angle_gaps, in_one_piece, is_closed
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import wrap_deg

LEAST_POINTS = 5


@dataclass(frozen=True, eq=False)
class Cut:
    axis: int
    held_deg: Real
    """Azimuth, elevation and roll, with zero for the axis that moves."""
    angle_deg: Real
    """Ascending, and in one piece: a cut from 320° to 40° begins at −40°."""
    rows: Indices

    @property
    def closed(self) -> bool:
        return bool(np.ptp(self.angle_deg) <= 360 + 1e-6) and is_closed(self.angle_deg)

    @property
    def label(self) -> str:
        """In ASCII, as `azimuth at roll 45`."""
        held = [at for at in range(3) if at != self.axis and (self.held_deg[at] or at == ROLL)]
        places = " ".join(f"{AXES[at]} {self.held_deg[at] + 0.0:g}" for at in held or [AZIMUTH])
        return f"{AXES[self.axis]} at {places}"

    @property
    def gaps(self) -> Mask:
        """For each step: whether it crosses angles that were not scanned."""
        return angle_gaps(self.angle_deg)


def rows_by_key(keys: Real, least: int) -> Iterator[Indices]:
    """The rows that share a key, in ascending order of keys."""
    order = np.lexsort(keys.T[::-1])
    edges = np.flatnonzero(np.r_[True, np.diff(keys[order], axis=0).any(1), True])
    for at in np.flatnonzero(np.diff(edges) >= least):
        yield order[edges[at] : edges[at + 1]]


def _directions(angles_deg: Real) -> Real:
    """Angles a whole turn apart become the same one, and the others keep their order."""
    least = angles_deg.min(0)
    return np.asarray(((angles_deg - least).round(6) % 360).round(6))


def cuts_along(axis: int, angles_deg: Real) -> list[Cut]:
    held, cuts = angles_deg * (np.arange(3) != axis), []
    for rows in rows_by_key(_directions(held), 2):
        angles, first = np.unique(in_one_piece(angles_deg[rows, axis]), return_index=True)
        if len(angles) > 1:
            cuts.append(Cut(axis, held[rows[0]], angles, rows[first]))
    return _joined(cuts) if axis == AZIMUTH else cuts


def _joined(cuts: list[Cut]) -> list[Cut]:
    """Half a turn of roll shows the other side of the same plane: two half cuts make one."""
    halves = {
        round(each.held_deg[ROLL] % 360, 6): each
        for each in cuts
        if each.held_deg[ELEVATION] == 0 and each.angle_deg[0] >= 0 and each.angle_deg[-1] <= 180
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
    cuts = [each for axis in range(3) for each in cuts_along(axis, angles_deg)]
    longer = [each for each in cuts if len(each.rows) >= LEAST_POINTS]
    return longer or [each for each in cuts if len(each.rows) >= 3]


def principal_cuts(cuts: list[Cut], peak_deg: Real) -> list[Cut]:
    """The azimuth and elevation cuts that pass nearest to the peak, at rolls 45° apart."""
    principal = []
    for axis, other in ((AZIMUTH, ELEVATION), (ELEVATION, AZIMUTH)):
        apart = {
            c: abs(wrap_deg(c.held_deg[other] - peak_deg[other])) for c in cuts if c.axis == axis
        }
        least = min(apart.values(), default=0)
        nearest = [each for each in apart if apart[each] == least]
        nearest.sort(key=lambda c: (c.held_deg[ROLL] % 90, c.held_deg[ROLL] % 360))
        principal += ([each for each in nearest if each.held_deg[ROLL] % 45 == 0] or nearest)[:4]
    return principal
