"""The mean of a pattern over the sphere, from positions that lie on rings about one axis."""

from dataclasses import dataclass

import numpy as np

from rangectl.analysis.figures.reasons import PART_OF_A_SPHERE
from rangectl.model.arrays import Indices, Mask
from rangectl.model.findings import Finding, note
from rangectl.model.gaps import angle_gaps
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import wrap_deg

_SAME_RING_DEG, _WIDEST_RING_DEG = 0.19, 0.5
"""Recorded angles may be those read back, which scatter a little."""
_WIDEST_STEP_DEG = 45.5
_EVEN_WITHIN = 0.2
"""Of a step."""
_POINTS_TO_A_STEP = 8


def polar_weights(theta_deg: Real, up_to_deg: float = 180) -> Real:
    """For the share of the mean that lies within a cone, from the mean on each ring.

    Even steps get Clenshaw-Curtis weights, which are exact for a pattern that the step resolves.
    Uneven ones get those of a cubic spline.
    """
    theta, edge, count = np.radians(theta_deg), np.radians(up_to_deg), len(theta_deg)
    even, step = np.linspace(theta[0], theta[-1], count, retstep=True)
    if np.abs(theta - even).max() <= _EVEN_WITHIN * step:
        k = np.arange(count)
        moments = sum(
            np.divide(1 - np.cos(each * edge), each, out=np.zeros(count), where=each != 0)
            for each in (1 + k, 1 - k)
        )
        return np.linalg.solve(np.cos(np.outer(k, theta)), moments / 4)
    from scipy.interpolate import CubicSpline

    nodes, weights = np.polynomial.legendre.leggauss(_POINTS_TO_A_STEP)
    ends = np.unique(np.clip([0, *theta, np.pi], 0, edge))
    half = np.diff(ends)[:, None] / 2
    at = (ends[:-1, None] + half * (nodes + 1)).ravel()
    spline = CubicSpline(theta, np.eye(count), bc_type="clamped")
    return np.asarray(((half * weights).ravel() * np.sin(at) / 2) @ spline(at))


@dataclass(frozen=True, eq=False)
class Ring:
    theta_deg: float
    positions: Indices
    phi_deg: Real
    """Ascending, from 0 to 360."""

    @property
    def is_pole(self) -> bool:
        return self.theta_deg in (0, 180)

    def steps_deg(self) -> Real:
        """From each position to the next."""
        return np.diff(self.phi_deg, append=self.phi_deg[0] + 360)

    def shares(self) -> Real:
        """Of each position in the ring's mean. Those in one direction share its weight."""
        if self.is_pole:
            return np.full(len(self.positions), 1 / len(self.positions))
        return np.asarray(self.steps_deg() + np.roll(self.steps_deg(), 1)) / 720

    def signs(self) -> Real:
        """Alternating from one direction to the next, with a mean of zero."""
        signs = (-1.0) ** np.cumsum(np.roll(self.steps_deg(), 1) > _SAME_RING_DEG)
        return np.asarray((signs - signs @ self.shares()) * (not self.is_pole))

    def nearest(self, phi_deg: float) -> int:
        return int(self.positions[np.abs(wrap_deg(self.phi_deg - phi_deg)).argmin()])


def _rings(toward: Real) -> list[Ring] | None:
    """About the last of the three coordinates. None if the directions lie on no such rings."""
    x, y, z = toward.T
    theta = np.degrees(np.arctan2(np.hypot(x, y), z))
    phi = np.degrees(np.arctan2(y, x)).round(6) % 360
    order = np.argsort(theta)
    rings = []
    for rows in np.split(order, np.flatnonzero(np.diff(theta[order]) > _SAME_RING_DEG) + 1):
        if theta[rows[-1]] - theta[rows[0]] > _WIDEST_RING_DEG:
            return None
        rows, middle = rows[np.argsort(phi[rows])], float(theta[rows].mean())
        pole = 180.0 * (middle > 90)
        rings.append(Ring(pole if abs(middle - pole) < _SAME_RING_DEG else middle, rows, phi[rows]))
    return rings


def _shortfall(rings: list[Ring]) -> Finding | None:
    """Say why the rings are not a whole sphere, unless they are."""
    theta = np.array([each.theta_deg for each in rings])
    steps = np.diff(theta)
    if len(rings) < 3 or theta[0] > 0.51 * steps[0] or 180 - theta[-1] > 0.51 * steps[-1]:
        return PART_OF_A_SPHERE
    widest = steps.max()
    for ring in (each for each in rings if not each.is_pole):
        apart = ring.steps_deg()[ring.steps_deg() > _SAME_RING_DEG]
        if apart.max() > min(1.5 * np.median(apart), 120) and apart.max() > _WIDEST_STEP_DEG / 2:
            return PART_OF_A_SPHERE
        if apart.max() > 120 or (len(apart) > 1 and angle_gaps(np.cumsum(np.tile(apart, 2))).any()):
            return PART_OF_A_SPHERE
        # A ring near a pole needs fewer positions.
        if apart.max() * np.sin(np.radians(ring.theta_deg)) > steps.max():
            widest = max(widest, apart.max())
    if angle_gaps(theta).any():
        return PART_OF_A_SPHERE
    too_coarse = note("coarse-step", f"steps of {widest:.0f}° are too coarse")
    return too_coarse if widest > _WIDEST_STEP_DEG else None


class Quadrature:
    @classmethod
    def of(cls, toward: Real) -> "Quadrature | Finding":
        """Return the quadrature for these unit vectors, or why they do not cover the sphere.

        A raster of azimuth against elevation has its rings about y or x.
        """
        reasons = []
        for axis in (2, 1, 0):
            if rings := _rings(np.roll(toward, 2 - axis, axis=1)):
                if not (why_not := _shortfall(rings)):
                    return cls(rings, axis)
                reasons.append(why_not)
        return next((each for each in reasons if each != PART_OF_A_SPHERE), PART_OF_A_SPHERE)

    def __init__(self, rings: list[Ring], axis: int) -> None:
        self._rings, self.axis = rings, axis
        self._order = np.concatenate([each.positions for each in rings])
        self._starts = np.cumsum([0, *(len(each.positions) for each in rings)])
        self._shares = np.concatenate([each.shares() for each in rings])[:, None]
        self._signs = np.concatenate([each.signs() for each in rings])[:, None]
        self._theta_deg = np.array([each.theta_deg for each in rings])
        self._weights = polar_weights(self._theta_deg)

    def filled(self, power: Real, where: Mask) -> Real:
        """With each value `where` it is wanted taken from its neighbours on the ring."""
        ordered, filled = power[self._order], power.copy()
        between = (np.roll(ordered, 1, axis=0) + np.roll(ordered, -1, axis=0)) / 2
        filled[self._order] = np.where(where[self._order], between, ordered)
        return filled

    def _ring_means(self, power: Real, signs: Real | float = 1.0) -> Real:
        return np.add.reduceat(power[self._order] * (self._shares * signs), self._starts[:-1])

    def mean(self, power: Real, cone_deg: float | None = None) -> Real:
        """`power` is (position, frequency). With a cone about the axis, its share of the mean."""
        weights = self._weights if cone_deg is None else polar_weights(self._theta_deg, cone_deg)
        return np.asarray(weights @ self._ring_means(power))

    def alternation(self, power: Real) -> Real:
        """How much of the mean changes sign from one position of a ring to the next."""
        return np.asarray(self._weights @ np.abs(self._ring_means(power, self._signs)))

    def neighbours(self, position: int) -> Indices:
        """(2, 2): a pair on either side of it, and another pair across the first."""
        place = int(np.flatnonzero(self._order == position)[0])
        at = int(np.searchsorted(self._starts, place, "right")) - 1
        ring, last = self._rings[at], len(self._rings) - 1
        if ring.is_pole:
            beside = self._rings[1 if at == 0 else last - 1]
            return np.array([[beside.nearest(a), beside.nearest(a + 180)] for a in (0, 90)])
        phi = ring.phi_deg[place - self._starts[at]]
        step = np.median(ring.steps_deg()[ring.steps_deg() > _SAME_RING_DEG])
        across = [
            self._rings[each].nearest(phi) if 0 <= each <= last else ring.nearest(phi + 180)
            for each in (at - 1, at + 1)
        ]
        return np.array([across, [ring.nearest(phi - step), ring.nearest(phi + step)]])
