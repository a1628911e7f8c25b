"""A pattern between its samples, by quintic splines in θ and φ on the Ludwig-3 components."""

import numpy as np

from rangectl.model.arrays import Indices, Mask
from rangectl.model.direction_grid import UnsuitableScan, by_direction
from rangectl.model.field import Field
from rangectl.model.gaps import angle_gaps
from rangectl.model.quantities import HANDS
from rangectl.model.snapping import ROUNDING_DEG
from rangectl.polarization.ellipse import Complex, Real, rotate
from rangectl.polarization.frames import wrap_deg

_ORDER, _MARGIN = 5, 16
_WIDEST_PHI_STEP_DEG = 45.0
_ERRORS = ((6, 5 / 1024), (4, 3 / 128), (2, 1 / 8), (1, 1 / 2), (0, 0.0))
"""Halfway between samples, a polynomial misses by this share of the difference of this order."""


def is_whole_turn(phi_deg: Real) -> bool:
    steps = np.diff(phi_deg, append=phi_deg[0] + 360)
    gaps = angle_gaps(np.cumsum(np.tile(steps, 2)))
    return bool(steps.max() <= _WIDEST_PHI_STEP_DEG + ROUNDING_DEG and not gaps.any())


class Interpolable:
    """This is a pattern on a grid in θ and φ. Any other raises UnsuitableScan."""

    def __init__(self, far_field: Field) -> None:
        self._far_field, self.grid = far_field, by_direction(far_field)
        if not (far_field.has_polarization and far_field.measured[self.grid.positions].all()):
            raise UnsuitableScan("it lacks results, or has only one polarization")
        if self.grid.positions.size < 2:
            raise UnsuitableScan("it has only one direction")
        self.is_whole_turn = is_whole_turn(self.grid.phi_deg)

    def covers(self, theta_deg: Real, phi_deg: Real) -> Mask:
        """Return where the pattern is known. Short of a whole turn, that is only on its cuts."""
        thetas, phis = self.grid.theta_deg, self.grid.phi_deg
        is_step = ~angle_gaps(thetas) if len(thetas) > 1 else np.zeros(0, bool)
        inside = np.r_[False, is_step, False][np.searchsorted(thetas, theta_deg)]
        inside |= _is_among(thetas, theta_deg)
        if not self.is_whole_turn:
            inside &= _is_among(phis, phi_deg) | (theta_deg < ROUNDING_DEG)
        return np.asarray(inside)

    def error(self, jones: Complex) -> float:
        """Return roughly the error of interpolation over the peak field, from differences."""
        values, worst = rotate(jones[self.grid.positions], self.grid.turn_deg[..., None]), 0.0
        through, half = values, len(self.grid.phi_deg) // 2
        if self.is_whole_turn and self.grid.theta_deg[0] == 0:
            through = _through_the_poles(self.grid.theta_deg, values, np.roll(values, half, 1))[1]
        for axis in range(2 if self.is_whole_turn else 1):
            order, share = next(each for each in _ERRORS if each[0] < values.shape[axis])
            worst += share * np.abs(np.diff(values if axis else through, order, axis)).max()
        return float(worst / max(np.abs(values).max(), 1e-300))

    def spline(self, frequencies: Indices) -> "Spline":
        return self.spline_of(self._far_field.loaded(frequencies, HANDS).jones())

    def spline_of(self, jones: Complex) -> "Spline":
        """Return the spline through fields that are (position, frequency, 2)."""
        grid = self.grid
        values = rotate(jones[grid.positions], grid.turn_deg[..., None])
        return Spline(grid.theta_deg, grid.phi_deg, values)


def _nearest(phis: Real, phi_deg: Real) -> Indices:
    """Return the index of the nearest of the ascending `phis`. One past the last is the first."""
    edges = (phis + np.r_[phis[1:], phis[0] + 360]) / 2
    return np.asarray(np.searchsorted(edges, (phi_deg - phis[0]) % 360 + phis[0]))


def _is_among(known_deg: Real, angle_deg: Real) -> Mask:
    nearest_deg = known_deg[_nearest(known_deg, angle_deg) % len(known_deg)]
    return np.asarray(np.abs(wrap_deg(angle_deg - nearest_deg)) < ROUNDING_DEG)


class Spline:
    def __init__(self, theta_deg: Real, phi_deg: Real, jones: Complex) -> None:
        """`jones` is (θ, φ, frequency, 2)."""
        from scipy.interpolate import NdBSpline, make_interp_spline

        self._phis, self._is_whole_turn = phi_deg, is_whole_turn(phi_deg)
        if self._is_whole_turn:
            at = np.arange(-_MARGIN, len(phi_deg) + _MARGIN + 1)
            around = phi_deg[at % len(phi_deg)] + 360 * (at // len(phi_deg))
            along_phi = make_interp_spline(around, jones[:, at % len(phi_deg)], _ORDER, axis=1)
            knots, order, terms = along_phi.t, _ORDER, along_phi.c.swapaxes(0, 1)
            if theta_deg[0] == 0 and len(theta_deg) > 1:
                # Beyond a pole, a cut runs on into the one opposite.
                opposite = along_phi((around + 180 - phi_deg[0]) % 360 + phi_deg[0])
                beyond = make_interp_spline(around, opposite, _ORDER, axis=1).c.swapaxes(0, 1)
                theta_deg, terms = _through_the_poles(theta_deg, terms, beyond)
        else:
            knots, order = np.arange(len(phi_deg) + 2) - 0.5, 0
            terms = jones[:, [*range(len(phi_deg)), 0]]
        if len(theta_deg) == 1:
            theta_deg, terms = theta_deg + np.array([-1, 1]), terms[[0, 0]]
        along = make_interp_spline(theta_deg, terms, min(_ORDER, len(theta_deg) - 1))
        real = np.ascontiguousarray(along.c).view(float)
        self._spline = NdBSpline((along.t, knots), real, (along.k, order))

    def __call__(self, theta_deg: Real, phi_deg: Real) -> Complex:
        """Return the field in these directions, as (..., frequency, 2)."""
        phi_deg = (phi_deg - self._phis[0]) % 360 + self._phis[0]
        across = phi_deg if self._is_whole_turn else _nearest(self._phis, phi_deg)
        return np.ascontiguousarray(self._spline(np.stack([theta_deg, across], -1))).view(complex)


def _through_the_poles(theta_deg: Real, terms: Complex, beyond: Complex) -> tuple[Real, Complex]:
    front = np.arange(min(_MARGIN, len(theta_deg) - 1), 0, -1)
    back = (len(theta_deg) - 1 - front[::-1])[: len(front) * (theta_deg[-1] == 180)]
    return (
        np.r_[-theta_deg[front], theta_deg, 360 - theta_deg[back]],
        np.concatenate([beyond[front], terms, beyond[back]]),
    )
