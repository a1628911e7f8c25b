"""A scan's directions as rings about one axis: which lie side by side, and the level between them.

A scan in θ and φ has its rings about z, and a raster of azimuth against elevation about y or x.
Here θ and φ are always about the rings' own axis.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rangectl.model.arrays import Indices, Mask
from rangectl.model.cuts import LEAST_POINTS
from rangectl.model.gaps import angle_gaps, step_gaps
from rangectl.model.positions import Positions
from rangectl.model.snapping import SAME_ANGLE_DEG, SLACK_DEG, is_new_angle
from rangectl.polarization.ellipse import Real

WIDEST_STEP_DEG = 45.5
_WIDEST_IN_A_SURFACE_DEG = 30.5
"""Cuts that are further apart than this are only cuts, with nothing known between them."""


def frames(roll_deg: float) -> Iterator[Real]:
    """Yield the frames, as columns, whose third axis is z, y and x of a rolled antenna."""
    cos, sin = np.cos(np.radians(roll_deg)), np.sin(np.radians(roll_deg))
    yield np.eye(3)
    yield from (np.roll([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]], by, axis=1) for by in (1, 2))


def _angles_deg(toward: Real) -> tuple[Real, Real]:
    x, y, z = np.moveaxis(toward, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x)).round(6) % 360


def _links(after: Indices, gaps: Mask) -> tuple[Indices, Indices]:
    """Return what lies before and after each. One more index stands for nothing."""
    after = np.append(np.where(gaps, len(gaps), after), len(gaps))
    before = np.full(len(after), len(gaps))
    before[after] = np.arange(len(after))
    return before, after


@np.errstate(invalid="ignore", divide="ignore")
def _cubic_weights(x: Real) -> Real:
    """Return the weights at 0 of four samples at `x`, (4, ...). A missing one has NaN for its x."""
    is_factor = ~np.isnan(x) & (x[:, None] != x)
    weights = np.prod(x / (x - x[:, None]), axis=1, where=is_factor)
    is_inside = ~np.isnan(x[1] + x[2]) | (x[1] == 0)
    return np.where(is_inside, np.where(np.isnan(x), 0, weights), np.nan)


class Rings:
    """Each direction counts once. They go ring by ring, and within a ring by φ.

    An array by direction has one more entry at its end, which stands for all that was not scanned.
    """

    @staticmethod
    def of(positions: Positions) -> "Rings | None":
        """Return the rings of a scan of several cuts, if it has any."""
        azimuth, elevation, roll = positions.angles_deg.T
        if len(positions.cuts) < 2 or not positions.is_one_place:
            return None
        about_z, about_y, about_x = frames(roll[0])
        if not (azimuth * elevation).any():
            rings = Rings(positions.toward, about_z)
            return rings if len(rings.theta_deg) >= LEAST_POINTS else None
        # A raster that is scanned again at another roll shows the same pattern.
        rows = np.flatnonzero(roll == roll[0])
        is_about_y = positions.stack == "azimuth-over-elevation"
        rings = Rings(positions.toward, about_y if is_about_y else about_x, rows)
        return rings if rings.is_surface else None

    def __init__(self, toward: Real, frame: Real, rows: Indices | None = None) -> None:
        rows = np.arange(len(toward)) if rows is None else rows
        theta, phi = _angles_deg(toward[rows] @ frame)
        ascending = np.sort(theta)
        ring = np.searchsorted(ascending[is_new_angle(ascending)], theta, "right") - 1
        self.frame, self.theta_deg = frame, np.bincount(ring, theta) / np.bincount(ring)
        for end, pole in ((0, 0), (-1, 180)):
            if abs(self.theta_deg[end] - pole) < SAME_ANGLE_DEG:
                self.theta_deg[end] = pole
        self.is_pole = self.theta_deg % 180 == 0
        phi *= ~self.is_pole[ring]
        order = np.lexsort([phi, ring])
        self._rows = rows[order]
        self._firsts = np.flatnonzero(is_new_angle((1000 * ring + phi)[order]))
        self._repeats = np.diff(self._firsts, append=len(rows))
        self.ring, self.phi_deg = ring[order][self._firsts], phi[order][self._firsts]
        self.starts = np.searchsorted(self.ring, np.arange(len(self.theta_deg) + 1))
        self.next = np.arange(len(self)) + 1
        self.next[self.starts[1:] - 1] = self.starts[:-1]
        self.step_deg = 360 - (self.phi_deg - self.phi_deg[self.next]) % 360
        """The next direction round the ring is this far ahead in φ."""

    def __len__(self) -> int:
        return len(self.ring)

    @property
    def is_polar(self) -> bool:
        return bool(self.frame[2, 2] == 1)

    @property
    def is_raster(self) -> bool:
        """Tell whether the rings are alike, so that cuts run through all of them."""
        return not np.ptp(np.diff(self.starts)[~self.is_pole])

    @cached_property
    def is_surface(self) -> bool:
        """Tell whether the scan covers an area, and not only some cuts."""
        least = min(len(self.theta_deg), np.median(np.diff(self.starts)))
        return bool(least >= LEAST_POINTS and np.median(self.step_deg) <= _WIDEST_IN_A_SURFACE_DEG)

    def highest(self, values: Real) -> Real:
        """Turn (position, frequency) into (direction, frequency), by the highest of any repeats."""
        own = np.fmax.reduceat(values[self._rows], self._firsts)
        return np.vstack([own, np.full(values.shape[1], np.nan)])

    def average(self, values: Real) -> Real:
        """Return the mean of each direction's repeats, with no entry for what was not scanned."""
        return np.asarray(
            np.add.reduceat(values[self._rows], self._firsts) / self._repeats[:, None]
        )

    def by_position(self, count: int) -> Indices:
        """Return the direction of each of the scan's `count` positions."""
        directions = np.full(count, len(self))
        directions[self._rows] = np.repeat(np.arange(len(self)), self._repeats)
        return directions

    @cached_property
    def _round(self) -> tuple[Indices, Indices, Real]:
        """Return the directions before and after each on its ring, and the step to the latter."""
        gaps, most = [], np.diff(self.starts).max()
        for steps in np.split(self.step_deg, self.starts[1:-1]):
            # A ring near a pole needs fewer positions.
            widest = 120 if len(steps) < most / 2 else WIDEST_STEP_DEG
            gaps.append(step_gaps(np.tile(steps, 3))[len(steps) : -len(steps)] | (steps > widest))
        is_gap = np.concatenate(gaps) & ~self.is_pole[self.ring]
        steps = np.append(np.where(is_gap, np.nan, self.step_deg), np.nan)
        return *_links(self.next, is_gap), steps

    @cached_property
    def _over(self) -> tuple[Real, Indices, Real, Indices, Indices]:
        """Return a cut that runs on past both poles: its θ, ring and turn in φ, and its links."""
        inner, every = np.flatnonzero(~self.is_pole), np.arange(len(self.theta_deg))
        front, back = inner[:2][::-1], inner[::-1][:2]
        theta = np.r_[-self.theta_deg[front], self.theta_deg, 360 - self.theta_deg[back]]
        gaps = np.append(angle_gaps(theta) | (np.diff(theta) > WIDEST_STEP_DEG), True)
        turn_deg = np.append(180.0 * (np.abs(theta - 90) > 90), 0)
        links = _links(np.arange(len(theta)) + 1, gaps)
        return np.append(theta, np.nan), np.r_[front, every, back, len(every)], turn_deg, *links

    def _around(self, place: Indices, phi_deg: Real) -> tuple[Indices, Real]:
        """Return the four directions about each φ, at places of `_over`, and how far they are."""
        (_, rings, turn_deg, *_), (before, after, steps) = self._over, self._round
        ring, phi_deg = rings[place], (phi_deg + turn_deg[place] + SLACK_DEG) % 360
        at = np.searchsorted(1000 * self.ring + self.phi_deg, 1000 * ring + phi_deg) - 1
        ends = np.append(self.starts[1:], len(self) + 1)
        at = np.where(at < self.starts[ring], ends[ring] - 1, at)
        x = (phi_deg - np.append(self.phi_deg, np.nan)[at]) % 360
        x = np.where(x < 3 * SLACK_DEG, 0, -x)
        near = np.array([before[at], at, after[at], after[after[at]]])
        ahead = x + steps[at]
        return near, np.array([x - steps[near[0]], x, ahead, ahead + steps[near[2]]])

    def _along(self, ring: Indices, phi_deg: Real) -> tuple[Indices, Real]:
        """Return the five directions nearest to a cut at each φ, about each ring, and their θ."""
        theta, _, _, before, after = self._over
        at = np.searchsorted(theta[:-1], self.theta_deg)[ring]
        places = np.array([before[before[at]], before[at], at, after[at], after[after[at]]])
        found = np.empty(places.shape, np.intp)
        for own, place in zip(found, places, strict=True):
            near, x = self._around(place, phi_deg)
            own[:] = np.where((x[1] == 0) | (x[2] >= -x[1]), near[1], near[2])
        return found, theta[places] - theta[at]

    @cached_property
    def lines(self) -> tuple[Indices, Real]:
        """Return two lines of five samples through each direction, along θ and then across it.

        The directions, and their angles from the middle one, are (5, 2, direction).
        """
        (before, after, steps), at = self._round, np.arange(len(self))
        poles, phi_deg = self.is_pole[self.ring], self.phi_deg.copy()
        phi_deg[poles] = self.phi_deg[self.is_pole[self.ring].argmin()]
        near = np.array([before[before[at]], before[at], at, after[at], after[after[at]]])
        x = np.r_[-steps[near[1::-1]].cumsum(0)[::-1], [0 * at], steps[near[2:4]].cumsum(0)]
        x *= np.sin(np.radians(self.theta_deg))[self.ring]
        near[:, poles], x[:, poles] = self._along(self.ring[poles], phi_deg[poles] + 90)
        along, theta_deg = self._along(self.ring, phi_deg)
        return np.stack([along, near], 1), np.stack([theta_deg, x], 1)

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """Return the directions that lie side by side along θ, (2, pair), and in any other way.

        The latter are (4, pair): a cell's diagonal has the cell's other two corners after it.
        """
        (_, before, at, after, _), beside = self.lines[0][:, 0], self._round[:2]
        is_new = np.append(after, len(self))[before] != at
        along = np.c_[np.array([at, after]), np.array([at, before])[:, is_new]]
        diagonals = ([at, way[after], after, way[at]] for way in beside)
        others = np.hstack([[at, beside[1][at], at, at], *diagonals])
        return along[:, along[1] < len(self)], others[:, others[1] < len(self)]

    def between(self, values: Real, toward: Real) -> Real:
        """Interpolate (direction, frequency) to (toward, frequency). It is NaN outside the scan."""
        theta_deg, phi_deg = _angles_deg(toward @ self.frame)
        theta, _, _, before, after = self._over
        at = np.searchsorted(theta[:-1], theta_deg + SLACK_DEG) - 1
        places = np.array([before[at], at, after[at], after[after[at]]])
        near, x = self._around(places, phi_deg)
        across = _cubic_weights(x)
        weights = across * _cubic_weights((theta[places] - theta_deg).round(5) + 0 * across[0])
        is_used = np.abs(weights) > 0
        total = np.where(is_used.any((0, 1)), 0, np.nan)[:, None]
        for cell in np.ndindex(4, 4):
            share = weights[cell][:, None] * values[near[cell]]
            total = total + np.where(is_used[cell][:, None], share, 0)
        return total
