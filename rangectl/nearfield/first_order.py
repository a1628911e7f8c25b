"""A pattern as that of a first-order antenna, such as a round horn, which two planes describe.

With R₀ and L₀ its hands on the axis, S the mean of its E- and H-plane and D half their difference,
the right hand is S·R₀ + D·L₀·exp(2jφ), and the left S·L₀ + D·R₀·exp(−2jφ).
"""

from dataclasses import dataclass

import numpy as np

from rangectl.model.direction_grid import UnsuitableScan, by_direction, fields
from rangectl.model.field import Field
from rangectl.nearfield.probe import ProbePattern
from rangectl.nearfield.sphere import continuation, intervals_to_the_pole
from rangectl.polarization.ellipse import Complex, Real, circular, from_circular, power

_LEAST_ON_AXIS = 0.1
"""The power on the axis must be above this share of the peak's."""
_LEAST_REACH_DEG = 60.0
_CLOSE_FIT = 3e-3


def _shapes(on_axis: Complex, phi_deg: Real) -> Complex:
    """Return the fields that S and D multiply, as (φ, 2, 2)."""
    (right, left), turn = circular(on_axis), np.exp(2j * np.radians(phi_deg))
    mean = np.broadcast_to(on_axis, (len(phi_deg), 2))
    return np.stack([mean, from_circular(left * turn, right * turn.conj())], -1)


def _degree_of(planes: Complex, theta_deg: Real) -> int:
    """Return the degree of the shortest cosine series that fits nearly as well as a long one."""
    values, misses = planes.reshape(-1, len(theta_deg)).T, []
    for degree in (degrees := range(4, max(len(theta_deg), 5), 2)):
        terms = np.cos(np.outer(np.radians(theta_deg), np.arange(degree + 1)))
        misses.append(np.abs(values - terms @ np.linalg.lstsq(terms, values, rcond=1e-3)[0]).max())
        if misses[-1] < _CLOSE_FIT:
            return degree
    return next(each for each, miss in zip(degrees, misses, strict=True) if miss <= 3 * min(misses))


@dataclass(frozen=True, eq=False)
class FirstOrder:
    frequency_hz: Real
    theta_deg: Real
    on_axis: Complex
    """The field on the axis is (frequency, 2)."""
    terms: Complex
    """S and D are the last axis of (frequency, θ, 2)."""
    misfit: float
    """S and D leave out this share of the power, at the worst frequency."""

    @classmethod
    def of(cls, far_field: Field) -> "FirstOrder":
        grid, fits, misfit = by_direction(far_field), [], 0.0
        if grid.theta_deg[0] or not far_field.has_polarization:
            raise UnsuitableScan("it needs both polarizations, from θ 0° outward")
        weights = np.sin(np.radians(grid.theta_deg))
        for _, field in fields(far_field, grid, np.arange(len(far_field.frequency_hz))):
            if power(field[0, 0]).sum() <= _LEAST_ON_AXIS * power(field).sum(-1).max():
                raise UnsuitableScan("its beam must point along z")
            shapes = _shapes(field[0, 0], grid.phi_deg).reshape(-1, 2)
            flat = field.reshape(len(field), -1).T
            terms, _, rank, _ = np.linalg.lstsq(shapes, flat, rcond=0.05)
            if rank < 2:
                raise UnsuitableScan("it needs both the E-plane and the H-plane")
            missed = power(flat - shapes @ terms).sum(0) @ weights / (power(flat).sum(0) @ weights)
            fits.append((field[0, 0], terms.T))
            misfit = max(misfit, float(missed))
        on_axis, fitted = map(np.array, zip(*fits, strict=True))
        return cls(far_field.frequency_hz, grid.theta_deg, on_axis, fitted, misfit)

    def jones(self, phi_deg: Real) -> Complex:
        """Return the field as (θ, φ, frequency, 2)."""
        shapes = np.array([_shapes(each, phi_deg) for each in self.on_axis])
        return np.asarray(np.einsum("fpcs,fts->tpfc", shapes, self.terms))

    def as_probe(self) -> ProbePattern:
        thetas, known = intervals_to_the_pole(self.theta_deg) + 1, len(self.theta_deg)
        if self.theta_deg[-1] < _LEAST_REACH_DEG:
            raise UnsuitableScan(f"it must reach θ {_LEAST_REACH_DEG:g}° at least")
        planes = np.array([[1, 1], [1, -1]]) @ self.terms.swapaxes(1, 2)
        if known < thetas:
            degree = _degree_of(planes, self.theta_deg)
            rest = planes @ continuation(known, thetas, degree, is_cosine=True).T
            planes = np.concatenate([planes, rest], -1)
        return ProbePattern(self.frequency_hz, planes)
