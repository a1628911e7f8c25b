"""What distance and the probe do to each degree of wave.

A reading is on the far field's scale, r·exp(jkr)·E, since the standard stood at the same distance.
Each wave in it is the far field's, times a *response* that tends to 1 with distance.
"""

from dataclasses import dataclass

import numpy as np

from rangectl.nearfield.functions import resampling, wave_functions
from rangectl.polarization.ellipse import Complex, Real

_LARGEST_TERM, _FADING_SHARE = 3.0, 0.25
"""A given pattern's errors are multiplied by terms up to this size. The last of those fade out,
so that errors far from the probe's axis do not count."""
_LEAST_RESPONSE = 0.03


def _outgoing(degree: int, size: Real) -> Complex:
    """Return x·hₙ(x) over its limit at large x, by (degree, frequency). It overflows if n ≫ x."""
    terms = np.ones((degree + 1, len(size)), complex)
    terms[1] += 1 / (1j * size)
    with np.errstate(over="ignore", invalid="ignore"):
        for n in range(1, degree):
            terms[n + 1] = terms[n - 1] + (2 * n + 1) / (1j * size) * terms[n]
    return terms


def dipole_response(degree: int, size: Real) -> Complex:
    """Return the response to TE and TM waves, as (2, degree, frequency). `size` is kr."""
    te, n = _outgoing(degree, size), np.arange(degree + 1)[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array([te, np.roll(te, 1, axis=0) + n / (1j * size) * te])


@dataclass(frozen=True, eq=False)
class ProbePattern:
    """A first-order probe has a plane of symmetry, and only the orders ±1 in φ."""

    frequency_hz: Real
    """The frequencies ascend. A single one serves the whole band."""
    planes: Complex
    """The E- and H-plane are (frequency, 2, θ), from pole to pole, over the field on the axis."""

    def _at(self, frequency_hz: Real) -> Complex:
        known = np.arange(len(self.planes))
        place = np.interp(frequency_hz, self.frequency_hz, known) if known[-1] else 0 * frequency_hz
        below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
        share = (place - below)[:, None, None]
        return np.asarray((1 - share) * self.planes[below] + share * self.planes[above])

    def response(self, degree: int, size: Real, frequency_hz: Real) -> Complex:
        """Return as `dipole_response` does, but infinity for a degree that is hardly received.

        The coupling of two antennas is the integral over the sphere of the product of their
        patterns, weighted by Σ (2l + 1)·ξₗ·Pₗ(cos θ), where ξ is `_outgoing`.
        """
        intervals = self.planes.shape[-1] - 1
        top = min(2 * (degree + intervals), int(1.5 * size.max()) + 10)
        cos, weights = np.polynomial.legendre.leggauss((degree + intervals + top) // 2 + 2)
        theta = np.arccos(cos)
        planes = self._at(frequency_hz) @ resampling(intervals, theta, is_cosine=True).T
        e, h = planes.swapaxes(0, 1)
        outgoing = _outgoing(top, size)
        with np.errstate(invalid="ignore"):
            is_used = np.logical_and.accumulate(np.abs(outgoing) <= _LARGEST_TERM)
        orders = np.arange(top + 1)[:, None]
        left = np.clip((1 - orders / np.maximum(is_used.sum(0), 1)) / _FADING_SHARE, 0, 1)
        terms = np.where(is_used, outgoing, 0) * np.sin(np.pi / 2 * left) ** 2 * (orders + 0.5) / 2
        kernel = terms.T @ np.polynomial.legendre.legvander(cos, top).T * weights
        n = np.arange(degree + 1)[:, None]
        plus = wave_functions(range(1, 2), degree, theta)[0] / np.sqrt(n + 0.5)
        minus = plus[:, ::-1] * np.where(n % 2, -1, 1)
        common, differing = plus @ (kernel * (e + h)).T, minus @ (kernel * (e - h)).T
        response = np.array([common - differing, common + differing])
        # The calibration has taken out what this probe does to a small standard.
        response *= dipole_response(1, size)[:, 1].sum(0) / response[:, 1].sum(0)
        is_weak = (np.abs(response) < _LEAST_RESPONSE) | (n >= is_used.sum(0) - 1)
        return np.where(is_weak, np.inf, response)


def to_far_field(response: Complex) -> Complex:
    """Return the factors that undo a response, with zero where it is infinite."""
    with np.errstate(all="ignore"):
        return np.nan_to_num(1 / response, nan=0, posinf=0, neginf=0)
