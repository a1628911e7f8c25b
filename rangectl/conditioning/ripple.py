"""The ripple that echoes leave on a field's power and polarization across the band.

An echo that is τ late ripples them with a period of 1 / τ. An antenna's own are smooth, apart from
its resonances, so they are a polynomial in frequency over another. Such a fit parts the two at
about half the delay that a delay profile needs, and works on uneven and coarse sweeps too. The
Stokes parameters have no common phase, so a feed's delay or dispersion does not matter.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from rangectl.conditioning.delays import SHORTEST_PERIOD_S
from rangectl.model.arrays import stretches
from rangectl.model.frequencies import Frequencies
from rangectl.polarization.ellipse import Complex, Real, power

OWN_S = 0.7e-9
"""What arrives within this time of the direct wave is always taken for the antenna's own."""
_EARLY_S = 2.01e-9
"""The walls of a small chamber give echoes from about this delay."""
_LEAST_DEGREE, _MOST_DEGREE, _LEAST_FREEDOM = 3, 60, 6
_FEW, _MOST_RESONANCES, _FIT_ROUNDS, _FITTED_POINTS = 2, 6, 4, 400
_BETTER = 3.0
"""A resonance is believed if it leaves this many times less unexplained."""
_PEAKED = 15.0
"""A response that bends this much more than it ripples, or by this share, has resonances."""
_ROUNDING = 1e-12
_WEAKEST = 0.01
_NOISE_KNOWN_TO = 1.15
_FOR_FITTED = 1.05
"""The fit takes up part of an early echo, and this makes up for it."""


def _stokes(fields: Complex) -> Real:
    """Turn (position, 2, frequency) into (4, position, frequency), with the power first."""
    (first, second), cross = power(fields).swapaxes(0, 1), 2 * fields[:, 0] * fields[:, 1].conj()
    return np.array([first + second, first - second, cross.real, cross.imag])


def _basis(x: Real, degree: int, scale: Real) -> Real:
    """Return orthonormal columns that span the polynomials over `scale`."""
    return np.asarray(np.linalg.qr(chebvander(x, degree) / scale[:, None]).Q)


def _left(series: Real, basis: Real) -> Real:
    return np.asarray(series - series @ basis @ basis.T)


def _resonances(series: Real, x: Real, degree: int, scale: Real) -> tuple[int, Real]:
    """Return the numerators' degree, and the denominator that the rows of `series` share.

    The series are over `scale`. Each resonance adds two to the denominator's degree, which is
    found by the iteration of Sanathanan and Koerner.
    """
    every, kept = x, slice(None, None, len(x) // _FITTED_POINTS + 1)
    series, x, scale = series[:, kept], x[kept], scale[kept]
    # A few mixtures of the rows hold all that they have in common.
    series = np.linalg.eigh(series @ series.T).eigenvectors[:, -4:].T @ series

    def missed(above: int, below: Real | float = 1.0) -> float:
        return float((_left(series, _basis(x, above, scale * below)) ** 2).sum())

    best, least = (degree, np.ones(len(every))), missed(degree)
    # The median step between neighbours shows the noise. There may be nothing else to explain.
    steps = np.diff(_left(series, _basis(x, degree, scale)))
    if least < steps.size * np.median((steps**2).mean(0)) + _ROUNDING:
        return best
    is_peaked = missed(1) > min(_PEAKED * least, (series**2).sum() / _PEAKED)
    for count in range(1, _MOST_RESONANCES + 1):
        above, terms, below = max(degree, 2 * count + 2), chebvander(x, 2 * count), 1 / scale
        if len(x) < 2 * (above + 2 * count):
            break
        for _ in range(_FIT_ROUNDS):
            left = _left(series * (terms.T / below)[:, None], _basis(x, above, scale * below))
            left = left.reshape(len(left), -1)
            # The size is fixed against the last round's, so that noise cannot shrink it to nothing.
            sized = np.linalg.inv(np.linalg.qr(terms / below[:, None]).R)
            factors = sized @ np.linalg.svd(left.T @ sized, full_matrices=False).Vh[-1]
            below = _positive(terms @ factors)
        own = missed(above, below)
        # Resonances can mimic an echo, but a longer polynomial then does as well.
        rival = above + 4 * count, best[1][kept]
        is_mimic = count > _FEW * is_peaked and missed(*rival) < _BETTER * own
        if own * _BETTER**count < least and not is_mimic:
            best = above, _positive(chebvander(every, 2 * count) @ factors)
            least = own * _BETTER**count
    return best


def _positive(values: Real) -> Real:
    return np.asarray(np.abs(values) + 1e-12)


class _Stretch:
    """This is the fit for one stretch of the band that has no gaps."""

    def __init__(self, sample: Complex, frequency_hz: Real, degree: int) -> None:
        x = 2 * (frequency_hz - frequency_hz[0]) / np.ptp(frequency_hz) - 1
        series = _stokes(sample)
        # An echo has passed through the antenna too, and so has the spectrum of its whole pattern.
        self._spectrum = series[0].sum(0) / series[0].sum(0).mean()
        self._scale = scale = self._spectrum + _WEAKEST
        flat = series.reshape(-1, len(x)) / scale
        degree, below = _resonances(flat / flat.max(), x, degree, scale)
        self.nearest_s = (degree + 1) / 2 / np.ptp(frequency_hz)
        self._is_resonant = np.ptp(below) > 0
        self._basis = _basis(x, degree, scale * below)
        freedom = np.maximum(1 - (self._basis**2).sum(1), 0)
        self._weight = 2 * freedom / scale**2
        self._over_noise = _NOISE_KNOWN_TO + 6 / np.sqrt(freedom.sum())
        self._widening = _FOR_FITTED + 3 / freedom.sum()

    def errors(self, fields: Complex, noise: Real) -> Real:
        series, tiny = _stokes(fields), np.finfo(float).tiny
        weight = series[0] * self._weight
        series /= self._scale
        left = _left(series.reshape(-1, series.shape[-1]), self._basis).reshape(series.shape)
        # Against the measured polarization, a badly fitted power would hide the ripple across it.
        fitted = series[1:] - left[1:]
        size = np.sqrt(np.einsum("ipf,ipf->pf", fitted, fitted))
        outward = np.einsum("ipf,ipf->pf", left[1:], fitted) / (size + tiny)
        squares = np.vecdot(left, left)
        found = np.array([squares[0], (squares[1:].sum(0) - np.vecdot(outward, outward)) / 2])
        expected = np.vecdot(noise, weight)
        sizes = np.where(found > self._over_noise * expected, found - expected, 0)
        sizes *= self._widening / (weight @ self._spectrum + tiny)
        if self._is_resonant:
            # The resonances were free to follow the power's ripple, but not the polarization's.
            sizes[0] = sizes.max(0)
        return np.asarray(np.nan_to_num(sizes)[..., None] * self._spectrum)


class Ripple:
    """It takes fields (position, 2, frequency), in any two orthogonal components."""

    def __init__(self, sample: Complex, frequency_hz: Real, own_s: float = OWN_S) -> None:
        """Learn the antenna's spectrum and resonances from a few strong positions."""
        self.is_measured = np.zeros(len(frequency_hz), bool)
        """These frequencies lie in stretches with enough points to show a ripple."""
        self.shows_echoes = np.zeros(len(frequency_hz), bool)
        """These lie in stretches that are wide and fine enough for a chamber's usual echoes."""
        self._stretches: list[tuple[slice, _Stretch]] = []
        for steps in stretches(~Frequencies(frequency_hz).gaps):
            hz, own = frequency_hz[part := slice(steps.start, steps.stop + 1)], sample[..., part]
            degree = min(max(math.ceil(math.pi * np.ptp(hz) * own_s), _LEAST_DEGREE), _MOST_DEGREE)
            if len(hz) > degree + max(degree + 1, _LEAST_FREEDOM) and 0 < power(own).sum() < np.inf:
                self._stretches.append((part, fit := _Stretch(own, hz, degree)))
                is_fine = Frequencies(hz).step_hz * SHORTEST_PERIOD_S <= 1
                self.is_measured[part] = True
                self.shows_echoes[part] = is_fine and fit.nearest_s <= _EARLY_S

    def errors(self, fields: Complex, noise: Real) -> Real:
        """Return variances along each field and across it, (2, position, frequency).

        They are less the `noise` that the budget has, which is of the same kind.
        """
        errors = np.zeros(noise.shape)
        for part, fit in self._stretches:
            errors[..., part] = fit.errors(fields[..., part], noise[..., part])
        return errors
