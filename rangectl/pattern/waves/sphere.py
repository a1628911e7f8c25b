"""A scan's positions as a sphere for the transform, which may stop short of the back pole."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rangectl.pattern.direction_grid import DirectionGrid, UnsuitableScan, even_step, grid_of
from rangectl.pattern.waves.expansion import Hands
from rangectl.pattern.waves.functions import series_terms
from rangectl.polarization.ellipse import Real

_LEAST_THETAS, _LEAST_PHIS = 3, 4
_WHOLE_WITHIN = 1e-3
_STIFFNESS_POWER, _LEAST_STIFFNESS = 12, 1e-5


def continuation(
    known: int, thetas: int, degree: float, *, is_cosine: bool, ends_in_zero: bool = False
) -> Real:
    """(missing, known): the smoothest way on to the back pole, which also fades toward zero.

    An abrupt edge would ripple over the whole pattern, and pass for too coarse a step.
    `degree` is the highest that the antenna has.
    """
    intervals = thetas - 1
    terms = series_terms(np.linspace(0, np.pi, thetas), intervals, is_cosine=is_cosine)
    orders = np.arange(terms.shape[1]) + (not is_cosine)
    roughness = np.minimum(orders / min(degree + 2, intervals), 1)
    stiffness = np.sqrt(roughness**_STIFFNESS_POWER + _LEAST_STIFFNESS)
    weighted = stiffness[:, None] * (terms.T * np.r_[0.5, np.ones(intervals - 1), 0.5])
    free, matrix = thetas - known - ends_in_zero, np.zeros((thetas - known, known))
    matrix[:free] = -np.linalg.pinv(weighted[:, known : known + free]) @ weighted[:, :known]
    return matrix


def intervals_to_the_pole(theta_deg: Real) -> int:
    """Raises unless θ runs from 0° in even steps that divide 180°."""
    step = even_step(theta_deg)
    if step is None or theta_deg[0] or abs(180 / step - round(180 / step)) > _WHOLE_WITHIN:
        raise UnsuitableScan(
            "θ must run from 0° in even steps that divide 180°, and it has "
            f"{len(theta_deg):,} values from {theta_deg[0]:g}° to {theta_deg[-1]:g}°"
        )
    return round(180 / step)


@dataclass(frozen=True, eq=False)
class Sphere:
    grid: DirectionGrid
    thetas: int
    """From pole to pole. The grid may have fewer."""
    degree: float
    """The highest that the antenna has; infinite if its size is not known."""

    @classmethod
    def of(cls, angles_deg: Real, stack: str, degree: float = np.inf) -> "Sphere":
        grid = grid_of(angles_deg, stack, np.ones(len(angles_deg), bool))
        phis, intervals = len(grid.phi_deg), intervals_to_the_pole(grid.theta_deg)
        if even_step(np.append(grid.phi_deg, grid.phi_deg[0] + 360)) is None or phis < _LEAST_PHIS:
            raise UnsuitableScan(
                f"φ must go round a whole turn in {_LEAST_PHIS} or more even steps, and it has "
                f"{phis:,} values from {grid.phi_deg[0]:g}° to {grid.phi_deg[-1]:g}°"
            )
        if len(grid.theta_deg) < _LEAST_THETAS:
            raise UnsuitableScan(f"it needs {_LEAST_THETAS} or more values of θ")
        return cls(grid, intervals + 1, degree)

    @property
    def phis(self) -> int:
        return len(self.grid.phi_deg)

    @property
    def step_deg(self) -> float:
        """The larger of the two."""
        return max(180 / (self.thetas - 1), 360 / self.phis)

    @property
    def reach_deg(self) -> float:
        return float(self.grid.theta_deg[-1])

    @property
    def is_whole(self) -> bool:
        return len(self.grid.theta_deg) == self.thetas

    @cached_property
    def _continuations(self) -> list[Real]:
        sizes = len(self.grid.theta_deg), self.thetas, self.degree
        kinds = (True, True), (False, True), (True, False)
        return [continuation(*sizes, is_cosine=c, ends_in_zero=z) for c, z in kinds]

    def hands(self, by_position: Hands) -> Hands:
        """From (position, 2, frequency) to what `Analysis` takes."""
        hands = np.stack([by_position[self.grid.positions.T, hand] for hand in (0, 1)])
        turn = np.exp(1j * np.radians(self.grid.turn_deg[-1]))[:, None]
        hands[:, :, -1] *= np.array([turn, turn.conj()], hands.dtype)
        if self.is_whole:
            return hands
        # Even orders of a hand are odd orders of the waves, and so cosine series.
        spectrum = np.fft.fft(hands, axis=1)
        orders = np.fft.fftfreq(self.phis, 1 / self.phis).round().astype(int)
        missing = np.empty((2, self.phis, self.thetas - hands.shape[2], hands.shape[3]), complex)
        for parity, matrix in enumerate(self._continuations[:2]):
            missing[:, orders % 2 == parity] = matrix @ spectrum[:, orders % 2 == parity]
        # The back pole has a field only in these two.
        for hand, order in ((0, 2), (1, -2)):
            missing[hand, order] = self._continuations[2] @ spectrum[hand, order]
        return np.concatenate([hands, np.fft.ifft(missing, axis=1).astype(hands.dtype)], axis=2)


def sphere_angles_deg(thetas: int, phis: int) -> Real:
    """(position, 3): θ as azimuth and φ as roll, with θ moving fastest."""
    theta, phi = np.meshgrid(np.linspace(0, 180, thetas), np.arange(phis) * 360 / phis)
    return np.stack([theta.ravel(), np.zeros(theta.size), phi.ravel()], -1).round(9)


def by_position(hands: Hands) -> Hands:
    """(position, 2, frequency), in the order of `sphere_angles_deg`."""
    return hands.reshape(2, -1, hands.shape[-1]).swapaxes(0, 1)
