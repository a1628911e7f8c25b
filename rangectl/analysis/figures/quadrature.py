"""The mean of a pattern over the sphere, from positions that lie on rings about one axis."""

import numpy as np

from rangectl.analysis.figures.reasons import PART_OF_A_SPHERE, SEVERAL_PLACES
from rangectl.analysis.figures.rings import WIDEST_STEP_DEG, Rings, frames
from rangectl.model.arrays import Mask
from rangectl.model.findings import Finding, note
from rangectl.model.gaps import angle_gaps, step_gaps
from rangectl.model.positions import Positions
from rangectl.model.snapping import SAME_ANGLE_DEG
from rangectl.polarization.ellipse import Real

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


class Quadrature(Rings):
    """These rings have a weight for each direction."""

    @staticmethod
    def of_sphere(positions: Positions) -> "Quadrature | Finding":
        """Return the quadrature, or why the positions do not cover the sphere."""
        if not positions.is_one_place:
            return SEVERAL_PLACES
        reasons = []
        for frame in frames(positions.along("roll")[0]):
            if not (why_not := (found := Quadrature(positions.toward, frame))._shortfall()):
                return found
            reasons.append(why_not)
        return next((each for each in reasons if each != PART_OF_A_SPHERE), PART_OF_A_SPHERE)

    def _shortfall(self) -> Finding | None:
        """Say why the rings are not a whole sphere, unless they are."""
        steps = np.diff(theta := self.theta_deg)
        if len(theta) < 3 or theta[0] > 0.51 * steps[0] or 180 - theta[-1] > 0.51 * steps[-1]:
            return PART_OF_A_SPHERE
        widest = steps.max()
        for ring in np.flatnonzero(~self.is_pole).tolist():
            apart = self.step_deg[slice(*self.starts[ring : ring + 2])]
            most = (apart := apart[apart > min(SAME_ANGLE_DEG, apart.max() / 2)]).max()
            is_uneven = most > WIDEST_STEP_DEG / 2 and most > 1.5 * np.median(apart)
            if most > 120 or is_uneven or step_gaps(np.tile(apart, 2)[1:]).any():
                return PART_OF_A_SPHERE
            # A ring near a pole needs fewer positions.
            if most * np.sin(np.radians(theta[ring])) > steps.max():
                widest = max(widest, most)
        if angle_gaps(theta).any():
            return PART_OF_A_SPHERE
        too_coarse = note("coarse-step", f"steps of {widest:.0f}° are too coarse")
        return too_coarse if widest > WIDEST_STEP_DEG else None

    @property
    def _shares(self) -> Real:
        return np.asarray(self.step_deg + np.bincount(self.next, self.step_deg)) / 720

    def filled(self, power: Real, where: Mask) -> Real:
        """Return the power with each value `where` it is wanted taken from its neighbours."""
        ordered, filled = power[self._rows], power.copy()
        between = (np.roll(ordered, 1, axis=0) + np.roll(ordered, -1, axis=0)) / 2
        filled[self._rows] = np.where(where[self._rows], between, ordered)
        return filled

    def _by_ring(self, power: Real, shares: Real) -> Real:
        return np.add.reduceat(self.average(power) * shares[:, None], self.starts[:-1])

    def mean(self, power: Real, cone_deg: float = 180) -> Real:
        """Return the mean of (position, frequency); or the part of it in a cone about the axis."""
        weights = polar_weights(self.theta_deg, cone_deg)
        return np.asarray(weights @ self._by_ring(power, self._shares))

    def weights(self) -> Real:
        """Return each direction's weight in the mean."""
        return np.asarray(polar_weights(self.theta_deg)[self.ring] * self._shares)

    def alternation(self, power: Real) -> Real:
        """Return how much of the mean changes sign from one position of a ring to the next."""
        signs = (-1.0) ** np.arange(len(self))
        signs -= np.bincount(self.ring, signs * self._shares)[self.ring]
        by_ring = np.abs(self._by_ring(power, signs * self._shares))
        return np.asarray(polar_weights(self.theta_deg) @ by_ring)
