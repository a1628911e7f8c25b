"""Flex: a change of gain and phase between orientations that both ports share.

Whatever two antennas are, a port reads a·cos χ + b·sin χ as one of them rolls by χ. Two
orientations always fit that. More show a factor g(χ), from a cable that bends or a source that
drifts. Values here are log g: nepers as the real part, and radians as the imaginary part.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.fast_method import nearest_zero

_MOST_DEGREE, _MOST_DEGREE_OF_ONE_PORT = 7, 2
_MOST_MAGNIFICATION = 150.0
"""Orientations that magnify the variance of noise more than this do not show flex."""
_ROUNDS, _SETTLED = 20, 1e-9
_BAND_TERMS = 6
"""Flex is a change of length and loss, so that a few polynomials follow it across a band."""
_SIGNIFICANT = 7.0
_MOST_NEPERS, _MOST_RADIANS = 0.17, np.pi / 2
"""More than this in a quarter turn is no cable, but an orientation that was set wrongly."""
_USUAL_MARK_DEG = 0.5


class Flex(NamedTuple):
    """Arrays are (frequency,) unless stated. A size is a change over a quarter turn."""

    taken_out: Complex
    """The readings were divided by the exponential of this (orientation, frequency)."""
    quarter_turn: Complex
    """This much was taken out between roll 0 and roll 90."""
    sigma: Complex
    """This is the standard uncertainty of the size that is left, in each of its two parts."""
    seen: Complex
    """The orientations showed this size, in each of its two parts."""


def quarter_turns(rolls_deg: Real) -> Real:
    """Return how many quarter turns each orientation is from the one nearest roll 0."""
    return np.asarray((rolls_deg - rolls_deg[nearest_zero(rolls_deg.round())].mean()) / 90)


class _Fit(NamedTuple):
    logs: Complex
    """The logarithms are (frequency, roll), at each orientation and then at 0° and 90°."""
    variance: Real
    """Noise of variance 1 gives the worst of them this variance."""
    magnification: float
    unseen: Complex
    """The shape of g between the orientations may add this much to a quarter turn."""


def _fit(readings: Complex, rolls_deg: Real, degree: int) -> _Fit:
    """Fit log g as a polynomial in roll, by Gauss-Newton. It is zero at the roll nearest 0."""
    count, roll = len(rolls_deg), np.radians(rolls_deg)
    at_deg = np.append(rolls_deg, [0.0, 90.0])
    basis = chebvander(2 * (at_deg - rolls_deg.min()) / np.ptp(rolls_deg) - 1, degree)[:, 1:]
    basis -= basis[nearest_zero(rolls_deg.round())].mean(0)
    turns = np.linalg.qr(np.stack([np.cos(roll), np.sin(roll)], -1)).Q
    level = power(readings).sum(-1).mean(0) + np.finfo(float).tiny
    scaled = readings.transpose(1, 2, 0) / np.sqrt(level)[:, None, None]
    terms, unit = np.zeros((len(level), degree), complex), np.zeros(len(level))
    for _ in range(_ROUNDS):
        straight = scaled * np.exp(-terms @ basis[:count].T)[:, None]
        fitted = straight @ turns @ turns.T
        slopes = fitted[:, None] * basis[:count].T[:, None]
        slopes = (slopes - slopes @ turns @ turns.T).reshape(len(level), degree, -1)
        covariance = np.linalg.inv(slopes.conj() @ slopes.mT + 1e-12 * np.eye(degree))
        unit = np.maximum(unit, (basis[:count] @ covariance * basis[:count]).real.sum(-1).max(-1))
        step = (covariance @ slopes.conj() @ (straight - fitted).reshape(len(level), -1, 1))[..., 0]
        terms += step / np.maximum(4 * np.abs(step).max(-1, keepdims=True), 1)
        if np.quantile(np.abs(step), 0.95) < _SETTLED:
            break
    return _Fit(terms @ basis.T, unit / level, float(np.median(unit)), terms[:, -1])


def _best_fit(readings: Complex, rolls_deg: Real) -> _Fit | None:
    """Return the freest fit that the orientations support.

    Two ports give g at each orientation. One port cannot tell g from its own null, so there g is
    taken to be smooth, and a share of its last term stands for what that misses.
    """
    rolls, is_free = np.unique(rolls_deg.round()), readings.shape[-1] == 2
    if len(np.unique(rolls % 180)) < 3:
        return None
    most = min(len(rolls) - 1, _MOST_DEGREE)
    for degree in range(most if is_free else min(most - 1, _MOST_DEGREE_OF_ONE_PORT), 0, -1):
        fit = _fit(readings, rolls_deg, degree)
        if fit.magnification <= _MOST_MAGNIFICATION:
            return fit._replace(unseen=fit.unseen * (0 if is_free else 1 / degree))
    return None


def smoothed(values: Real, frequency_hz: Real, weight: Real, noise: float) -> tuple[Real, Real]:
    """Return what stands out of the scatter in (frequency, roll), and the variance of that.

    `weight` is the inverse of each frequency's standard deviation, for noise of variance 1.
    """
    points = int(np.count_nonzero(weight))
    place = np.interp(frequency_hz, frequency_hz[weight > 0][[0, -1]], [-1.0, 1.0])
    shapes = chebvander(place, min(points, _BAND_TERMS) - 1)
    shapes = shapes @ np.linalg.pinv(np.linalg.qr(shapes * weight[:, None]).R)
    terms = (shapes * weight[:, None] ** 2).T @ values
    rough = ((values - shapes @ terms) * weight[:, None]) ** 2
    scatter = max(noise, rough.sum(0).max() / max(points - _BAND_TERMS, 1))
    squares = (terms**2).max(-1)
    # With so few frequencies, averaging cannot show that there is no flex.
    kept = (squares > _SIGNIFICANT * scatter) | (points <= _BAND_TERMS)
    return shapes[:, kept] @ terms[kept], np.asarray(shapes**2 @ np.where(kept, scatter, squares))


def find_flex(
    readings: Complex,
    rolls_deg: Real,
    frequency_hz: Real,
    usable: NDArray[np.bool],
    noise: Real | None,
    *,
    mark_deg: float | None,
    take_out: bool = True,
) -> Flex | None:
    """Return the flex in (orientation, frequency, port), or None if these cannot show it.

    Only what is smooth across the `usable` frequencies counts, so noise and echoes are not
    magnified. An error in an angle looks just like a change of gain. So a change that a standard
    deviation of `mark_deg` explains is left in, and None says that the angles are trusted.
    """
    usable = usable & np.isfinite(readings).all((0, 2))
    if not usable.any() or (fit := _best_fit(np.nan_to_num(readings), rolls_deg)) is None:
        return None
    quarters = max(np.abs(quarter_turns(rolls_deg)).max(), 1)
    weight = usable / np.sqrt(fit.variance * (1 if noise is None else noise + 1e-300))
    weight, scale = weight / weight.max(), 0 if noise is None else weight.max() ** -2 / 2
    logs = np.c_[fit.logs, fit.unseen]
    parts = (smoothed(each, frequency_hz, weight, scale) for each in (logs.real, logs.imag))
    (gain, gain_variance), (phase, phase_variance) = parts
    nepers, radians = (np.abs(each[:, :-3]).max(-1) / quarters for each in (gain, phase))
    take_out &= bool(np.median(nepers) < _MOST_NEPERS and np.median(radians) < _MOST_RADIANS)
    of_marks = np.radians(_USUAL_MARK_DEG if mark_deg is None else mark_deg)
    of_marks *= np.sqrt(fit.magnification) / quarters
    share = np.clip(nepers / (1.5 * of_marks) - 1, 0, 1) if mark_deg else np.ones(len(nepers))
    taken = take_out * (gain * share[:, None] + 1j * phase)
    # What is left in is nearly a 95% half-width. Gain that was taken out may have been an angle.
    gain_doubt = np.hypot((1 - take_out * share) * nepers / 1.5, taken[:, -1].real)
    gain_doubt = np.hypot(gain_doubt, np.minimum(take_out * share * nepers, of_marks))
    phase_doubt = np.hypot((not take_out) * radians / 1.5, taken[:, -1].imag)
    sigma = np.sqrt(gain_doubt**2 + gain_variance / quarters**2)
    sigma = sigma + 1j * np.sqrt(phase_doubt**2 + phase_variance / quarters**2)
    return Flex(taken[:, :-3].T, taken[:, -2] - taken[:, -3], sigma, nepers + 1j * radians)
