"""The mean of a pattern over the sphere, from positions that lie on rings about one axis."""

import numpy as np

from rangectl.analysis.figures.reasons import PART_OF_A_SPHERE, SEVERAL_PLACES
from rangectl.model.arrays import Indices, Mask
from rangectl.model.findings import Finding, note
from rangectl.model.gaps import angle_gaps, step_gaps
from rangectl.model.positions import Positions
from rangectl.model.snapping import SAME_ANGLE_DEG, is_new_angle
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import wrap_deg

_WIDEST_STEP_DEG = 45.5
_EVEN_WITHIN_STEPS = 0.2
_POINTS_TO_A_STEP = 8


def polar_weights(theta_deg: Real, up_to_deg: float = 180) -> Real:
    """Return each ring's weight in the share of the mean that lies within a cone.

    Even steps get Clenshaw-Curtis weights, which are exact for a pattern that the step resolves.
    Uneven ones get those of a cubic spline.
    """
    theta, edge, count = np.radians(theta_deg), np.radians(up_to_deg), len(theta_deg)
    even, step = np.linspace(theta[0], theta[-1], count, retstep=True)
    if np.abs(theta - even).max() <= _EVEN_WITHIN_STEPS * step:
        k = np.arange(count)
        moments = sum(each * np.sinc(each * edge / (2 * np.pi)) ** 2 for each in (1 + k, 1 - k))
        return np.linalg.solve(np.cos(np.outer(k, theta)), moments * edge**2 / 8)
    from scipy.interpolate import CubicSpline

    nodes, weights = np.polynomial.legendre.leggauss(_POINTS_TO_A_STEP)
    ends = np.unique(np.clip([0, *theta, np.pi], 0, edge))
    half = np.diff(ends)[:, None] / 2
    at = (ends[:-1, None] + half * (nodes + 1)).ravel()
    spline = CubicSpline(theta, np.eye(count), bc_type="clamped")
    return np.asarray(((half * weights).ravel() * np.sin(at) / 2) @ spline(at))


class Quadrature:
    """Its arrays by position go ring by ring, and within a ring by φ."""

    @classmethod
    def of(cls, positions: Positions) -> "Quadrature | Finding":
        """Return the quadrature, or why the positions do not cover the sphere.

        A raster of azimuth against elevation has its rings about y or x.
        """
        if not positions.is_one_place:
            return SEVERAL_PLACES
        reasons = []
        for axis in (2, 1, 0):
            if not (why_not := (found := cls(positions.toward, axis))._shortfall()):
                return found
            reasons.append(why_not)
        return next((each for each in reasons if each != PART_OF_A_SPHERE), PART_OF_A_SPHERE)

    def __init__(self, toward: Real, axis: int) -> None:
        x, y, z = np.roll(toward, 2 - axis, axis=1).T
        ascending = np.sort(theta := np.degrees(np.arctan2(np.hypot(x, y), z)))
        ring = np.searchsorted(ascending[is_new_angle(ascending)], theta, "right") - 1
        counts = np.bincount(ring)
        self.axis, self._theta_deg = axis, np.bincount(ring, theta) / counts
        for end, pole in ((0, 0), (-1, 180)):
            if abs(self._theta_deg[end] - pole) < SAME_ANGLE_DEG:
                self._theta_deg[end] = pole
        self._is_pole = self._theta_deg % 180 == 0
        phi = np.degrees(np.arctan2(y, x)).round(6) % 360 * ~self._is_pole[ring]
        self._order, self._starts = np.lexsort([phi, ring]), np.append(0, np.cumsum(counts))
        self._ring, self._phi_deg = ring[self._order], phi[self._order]
        before = np.arange(len(ring)) - 1
        before[self._starts[:-1]] += counts
        self._steps = self._phi_deg - self._phi_deg[before]
        self._steps[self._starts[:-1]] += 360
        self._is_step = is_new_angle(np.cumsum(np.append(0, self._steps)))[1:]
        # Positions in one direction share its weight.
        shares = (self._steps + np.bincount(before, self._steps)) / 720
        self._shares = np.where(self._is_pole[self._ring], 1 / counts[self._ring], shares)

    def _apart_deg(self, ring: int) -> Real:
        own = slice(*self._starts[ring : ring + 2])
        return np.asarray(self._steps[own][self._is_step[own]])

    def _shortfall(self) -> Finding | None:
        """Say why the rings are not a whole sphere, unless they are."""
        steps = np.diff(theta := self._theta_deg)
        if len(theta) < 3 or theta[0] > 0.51 * steps[0] or 180 - theta[-1] > 0.51 * steps[-1]:
            return PART_OF_A_SPHERE
        widest = steps.max()
        for ring in np.flatnonzero(~self._is_pole).tolist():
            most = (apart := self._apart_deg(ring)).max()
            is_uneven = most > _WIDEST_STEP_DEG / 2 and most > 1.5 * np.median(apart)
            if most > 120 or is_uneven or step_gaps(np.tile(apart, 2)[1:]).any():
                return PART_OF_A_SPHERE
            # A ring near a pole needs fewer positions.
            if most * np.sin(np.radians(theta[ring])) > steps.max():
                widest = max(widest, most)
        if angle_gaps(theta).any():
            return PART_OF_A_SPHERE
        too_coarse = note("coarse-step", f"steps of {widest:.0f}° are too coarse")
        return too_coarse if widest > _WIDEST_STEP_DEG else None

    def filled(self, power: Real, where: Mask) -> Real:
        """Return the power with each value `where` it is wanted taken from its neighbours."""
        ordered, filled = power[self._order], power.copy()
        between = (np.roll(ordered, 1, axis=0) + np.roll(ordered, -1, axis=0)) / 2
        filled[self._order] = np.where(where[self._order], between, ordered)
        return filled

    def _by_ring(self, power: Real, shares: Real) -> Real:
        return np.add.reduceat(power[self._order] * shares[:, None], self._starts[:-1])

    def mean(self, power: Real, cone_deg: float = 180) -> Real:
        """Return the mean of (position, frequency); or the part of it in a cone about the axis."""
        weights = polar_weights(self._theta_deg, cone_deg)
        return np.asarray(weights @ self._by_ring(power, self._shares))

    def alternation(self, power: Real) -> Real:
        """Return how much of the mean changes sign from one position of a ring to the next."""
        signs = (-1.0) ** np.cumsum(self._is_step)
        signs -= np.bincount(self._ring, signs * self._shares)[self._ring]
        by_ring = np.abs(self._by_ring(power, signs * self._shares))
        return np.asarray(polar_weights(self._theta_deg) @ by_ring)

    def _nearest(self, ring: int, phi_deg: float) -> int:
        own = slice(*self._starts[ring : ring + 2])
        return int(self._order[own][np.abs(wrap_deg(self._phi_deg[own] - phi_deg)).argmin()])

    def neighbours(self, position: int) -> Indices:
        """Return a pair on either side of a position, and another pair across the first."""
        place = int(np.argmax(self._order == position))
        ring, phi, last = self._ring[place], self._phi_deg[place], len(self._theta_deg) - 1
        if self._is_pole[ring]:
            pairs = [(last - 1 if ring else 1, each) for each in (0, 180, 90, 270)]
        else:
            pairs = [(ring - 1, phi) if ring else (ring, phi + 180)]
            pairs += [(ring + 1, phi) if ring < last else (ring, phi + 180)]
            pairs += [(ring, phi + way * np.median(self._apart_deg(ring))) for way in (-1, 1)]
        return np.reshape([self._nearest(*each) for each in pairs], (2, 2))
