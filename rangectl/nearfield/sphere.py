"""A scan's positions as a sphere for the transform, which may stop short of the back pole."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rangectl.model.direction_grid import DirectionGrid, UnsuitableScan, even_step, grid_of
from rangectl.nearfield.expansion import Hands
from rangectl.nearfield.functions import series_terms
from rangectl.polarization.ellipse import Real, power

_LEAST_THETAS, _LEAST_PHIS = 3, 4
_WHOLE_WITHIN = 1e-3
_STIFFNESS_POWER, _LEAST_FADING = 12, 1e-5
_FADING_FOR_NOISE, _MOST_FADING = 2.0, 1e-2
_SCATTER_DEG, _SCATTER_OF_A_STEP = 0.1, 0.02


def continuation(
    known: int,
    thetas: int,
    degree: float,
    *,
    is_cosine: bool,
    ends_in_zero: bool = False,
    fading: float = _LEAST_FADING,
) -> Real:
    """(missing, known): the smoothest way on to the back pole, which also fades toward zero.

    An abrupt edge would ripple over the whole pattern, and pass for too coarse a step.
    `degree` is the highest that the antenna has. With more `fading` it magnifies noise less.
    """
    intervals = thetas - 1
    terms = series_terms(np.linspace(0, np.pi, thetas), intervals, is_cosine=is_cosine)
    orders = np.arange(terms.shape[1]) + (not is_cosine)
    roughness = np.minimum(orders / min(degree + 2, intervals), 1)
    stiffness = np.sqrt(roughness**_STIFFNESS_POWER + fading)
    weighted = stiffness[:, None] * (terms.T * np.r_[0.5, np.ones(intervals - 1), 0.5])
    free, matrix = thetas - known - ends_in_zero, np.zeros((thetas - known, known))
    matrix[:free] = -np.linalg.pinv(weighted[:, known : known + free]) @ weighted[:, :known]
    return matrix


def _listed(angle_deg: Real) -> str:
    texts = [f"{each:g}°" for each in angle_deg]
    text = ", ".join(texts if len(texts) < 7 else [*texts[:4], "…", texts[-1]])
    steps = np.diff(angle_deg)
    if len(texts) < 7 or np.ptp(steps) < _WHOLE_WITHIN:
        return text
    return f"{text}, in steps of {steps.min():.4g}° to {steps.max():.4g}°"


def intervals_to_the_pole(theta_deg: Real) -> int:
    """Raises unless θ runs from 0° in even steps that divide 180°."""
    step = even_step(theta_deg)
    if step is None or theta_deg[0] or abs(180 / step - round(180 / step)) > _WHOLE_WITHIN:
        raise UnsuitableScan(
            "θ must run from 0° in even steps that divide 180°, and it has " + _listed(theta_deg)
        )
    return round(180 / step)


def _on_even_steps(angle_deg: Real) -> Real:
    """Recorded angles may be rounded, or as read back. They are left alone if they lie far off."""
    ascending = np.unique(angle_deg)
    groups = np.split(ascending, np.flatnonzero(np.diff(ascending) > 2 * _SCATTER_DEG - 1e-3) + 1)
    first, last = float(np.median(groups[0])), float(np.median(groups[-1]))
    step = 360 / max(round(360 * (len(groups) - 1) / (last - first or 1)), 1)
    is_on_zero = abs(first - step * round(first / step)) < _SCATTER_DEG
    start = 0.0 if is_on_zero else first
    even = start + step * np.round((angle_deg - start) / step)
    is_near = np.abs(even - angle_deg).max() <= min(_SCATTER_DEG, _SCATTER_OF_A_STEP * step)
    return even if is_near else angle_deg


@dataclass(frozen=True, eq=False)
class Sphere:
    grid: DirectionGrid
    thetas: int
    """From pole to pole. The grid may have fewer."""
    degree: float
    """The highest that the antenna has; infinite if its size is not known."""

    @classmethod
    def of(cls, angles_deg: Real, stack: str, degree: float = np.inf) -> "Sphere":
        grid = grid_of(
            np.stack([*map(_on_even_steps, angles_deg.T)], -1),
            stack,
            np.ones(len(angles_deg), bool),
        )
        phis, intervals = len(grid.phi_deg), intervals_to_the_pole(grid.theta_deg)
        if even_step(np.append(grid.phi_deg, grid.phi_deg[0] + 360)) is None or phis < _LEAST_PHIS:
            raise UnsuitableScan(
                f"φ must go round a whole turn in {_LEAST_PHIS} or more even steps, and it has "
                + _listed(grid.phi_deg)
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

    def hands(self, by_position: Hands) -> Hands:
        """From (position, 2, frequency) to the layout that `Analysis` takes."""
        hands = np.stack([by_position[self.grid.positions.T, hand] for hand in (0, 1)])
        turn = np.exp(1j * np.radians(self.grid.turn_deg[-1]))[:, None]
        hands[:, :, -1] *= np.array([turn, turn.conj()], hands.dtype)
        return hands

    def noise_on_the_axis(self, hands: Hands) -> Real:
        """Its variance in one hand, by frequency, from how the readings at θ = 0 scatter. The
        lowest orders are left out, since a probe's errors show there."""
        is_high = np.abs(np.fft.fftfreq(self.phis, 1 / self.phis)) > 2
        orders = np.fft.fft(hands[:, :, 0], axis=1, norm="ortho")[:, is_high]
        return np.asarray(power(orders).sum((0, 1)) / max(2 * is_high.sum(), 1))

    def filled(self, hands: Hands, noise: Real, more_fading: float = 1.0) -> Hands:
        """On to the back pole. The weaker the edge is against the noise, the sooner it fades."""
        if self.is_whole:
            return hands
        share = noise / np.maximum(power(hands[:, :, -1]).mean((0, 1)), 1e-30)
        fadings = np.log10(
            np.clip(_FADING_FOR_NOISE * share, _LEAST_FADING, _MOST_FADING) * more_fading
        ).round()
        spectrum = np.fft.fft(hands, axis=1)
        missing = np.empty((2, self.phis, self.thetas - hands.shape[2], hands.shape[3]), complex)
        for each in np.unique(fadings):
            missing[..., fadings == each] = self._continued(
                spectrum[..., fadings == each], 10**each
            )
        return np.concatenate([hands, np.fft.ifft(missing, axis=1).astype(hands.dtype)], axis=2)

    def _continued(self, spectrum: Hands, fading: float) -> Hands:
        """Even orders of a hand are odd orders of the waves, and so cosine series."""
        onward = partial(continuation, spectrum.shape[2], self.thetas, self.degree, fading=fading)
        is_even = np.fft.fftfreq(self.phis, 1 / self.phis).round() % 2 == 0
        missing = onward(is_cosine=False, ends_in_zero=True) @ spectrum
        missing[:, is_even] = onward(is_cosine=True, ends_in_zero=True) @ spectrum[:, is_even]
        # The back pole has a field only in these two.
        missing[[0, 1], [2, -2]] = onward(is_cosine=True) @ spectrum[[0, 1], [2, -2]]
        return np.asarray(missing)


def sphere_angles_deg(thetas: int, phis: int) -> Real:
    """(position, 3): θ as azimuth and φ as roll, with θ moving fastest."""
    theta, phi = np.meshgrid(np.linspace(0, 180, thetas), np.arange(phis) * 360 / phis)
    return np.stack([theta.ravel(), np.zeros(theta.size), phi.ravel()], -1).round(9)


def by_position(hands: Hands) -> Hands:
    """(position, 2, frequency), in the order of `sphere_angles_deg`."""
    return hands.reshape(2, -1, hands.shape[-1]).swapaxes(0, 1)
