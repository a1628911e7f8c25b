"""A scan's positions as a sphere for the transform, which may stop short of the back pole."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rangectl.model.direction_grid import DirectionGrid, UnsuitableScan, even_step, grid_of
from rangectl.model.positions import Positions
from rangectl.model.snapping import ROUNDING_DEG, SAME_ANGLE_DEG
from rangectl.nearfield.expansion import Hands
from rangectl.nearfield.functions import series_terms
from rangectl.polarization.ellipse import Real, power

_LEAST_THETAS, _LEAST_PHIS = 3, 4
_STIFFNESS_POWER, _LEAST_FADING = 12, 1e-5
_FADING_FOR_NOISE, _MOST_FADING = 2.0, 1e-2
_MOST_OFF_STEPS = 0.02
"""A rounded angle may be this share of a step from its place."""


def continuation(
    known: int,
    thetas: int,
    degree: float,
    *,
    is_cosine: bool,
    ends_in_zero: bool = False,
    fading: float = _LEAST_FADING,
) -> Real:
    """Return the (missing, known) matrix that goes smoothly on to the back pole, and fades.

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
    if len(texts) < 7 or even_step(angle_deg):
        return text
    return f"{text}, in steps of {steps.min():.4g}° to {steps.max():.4g}°"


def intervals_to_the_pole(theta_deg: Real) -> int:
    """Count the steps from pole to pole. Raise unless θ runs from 0° in even steps that fit."""
    step = even_step(theta_deg)
    if step is None or theta_deg[0] or abs(math.remainder(180, step)) > ROUNDING_DEG:
        raise UnsuitableScan(
            "θ must run from 0° in even steps that divide 180°, and it has " + _listed(theta_deg)
        )
    return round(180 / step)


def _unrounded(angle_deg: Real) -> Real:
    """Return angles such as 6.43° on the even steps that they were rounded from, if any."""
    steps, first = np.count_nonzero(np.diff(np.unique(angle_deg)) > SAME_ANGLE_DEG), angle_deg.min()
    step = 360 / max(round(360 * steps / (np.ptp(angle_deg) or 1)), 1)
    start = 0.0 if abs(math.remainder(first, step)) < SAME_ANGLE_DEG / 2 else first
    even = start + step * np.round((angle_deg - start) / step)
    is_near = np.abs(even - angle_deg).max() <= min(SAME_ANGLE_DEG / 2, _MOST_OFF_STEPS * step)
    return even if is_near else angle_deg


@dataclass(frozen=True, eq=False)
class Sphere:
    grid: DirectionGrid
    thetas: int
    """There are this many values of θ from pole to pole. The grid may have fewer."""
    degree: float
    """The antenna has no higher degree. It is infinite if the antenna's size is not known."""

    @classmethod
    def of(cls, positions: Positions, degree: float = np.inf) -> "Sphere":
        even = np.c_[np.apply_along_axis(_unrounded, 0, positions.angles_deg), positions.offsets]
        grid = grid_of(replace(positions, values=even), np.ones(len(even), bool))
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
        """Return the larger of the steps in θ and in φ."""
        return max(180 / (self.thetas - 1), 360 / self.phis)

    @property
    def reach_deg(self) -> float:
        return float(self.grid.theta_deg[-1])

    @property
    def is_whole(self) -> bool:
        return len(self.grid.theta_deg) == self.thetas

    def hands(self, by_position: Hands) -> Hands:
        """Return readings (position, 2, frequency) in the layout that `Analysis` takes."""
        hands = np.stack([by_position[self.grid.positions.T, hand] for hand in (0, 1)])
        turn = np.exp(1j * np.radians(self.grid.turn_deg[-1]))[:, None]
        hands[:, :, -1] *= np.array([turn, turn.conj()], hands.dtype)
        return hands

    def noise_on_the_axis(self, hands: Hands) -> Real:
        """Return the noise's variance in one hand, by frequency, from the scatter at θ = 0.

        The lowest orders are left out, since a probe's errors show there.
        """
        is_high = np.abs(np.fft.fftfreq(self.phis, 1 / self.phis)) > 2
        orders = np.fft.fft(hands[:, :, 0], axis=1, norm="ortho")[:, is_high]
        return np.asarray(power(orders).sum((0, 1)) / max(2 * is_high.sum(), 1))

    def filled(self, hands: Hands, noise: Real, more_fading: float = 1.0) -> Hands:
        """Continue a field to the back pole. The noisier its edge is, the sooner it fades."""
        if self.is_whole:
            return hands
        share = noise / np.maximum(power(hands[:, :, -1]).mean((0, 1)), 1e-30)
        fading = np.clip(_FADING_FOR_NOISE * share, _LEAST_FADING, _MOST_FADING) * more_fading
        decades, spectrum = np.log10(fading).round(), np.fft.fft(hands, axis=1)
        missing = np.empty((2, self.phis, self.thetas - hands.shape[2], hands.shape[3]), complex)
        for each in np.unique(decades):
            alike = decades == each
            missing[..., alike] = self._continued(spectrum[..., alike], 10**each)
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
    """Return (position, 3), with θ as azimuth and φ as roll. θ moves fastest."""
    theta, phi = np.meshgrid(np.linspace(0, 180, thetas), np.arange(phis) * 360 / phis)
    return np.stack([theta.ravel(), np.zeros(theta.size), phi.ravel()], -1).round(9)


def by_position(hands: Hands) -> Hands:
    """Return hands as (position, 2, frequency), in the order of `sphere_angles_deg`."""
    return hands.reshape(2, -1, hands.shape[-1]).swapaxes(0, 1)
