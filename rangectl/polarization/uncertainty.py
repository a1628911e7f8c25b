"""Small errors carried onto the Poincaré sphere, and from there to 95% intervals.

An error of calibration turns each measured Jones vector e into (I + X)·e. Written in Pauli
matrices, X = x₀·I + (a + jb)·σ, it matters only through seven real numbers: Re x₀, a and b. So
each term of the budget is a 7×7 covariance at each frequency, whatever antenna is measured.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from rangectl.polarization.ellipse import Complex, Real, axial_ratio_of, power, stokes

K95 = 1.959964
_PAULI = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, 1j], [-1j, 0]]])
_PAIRS = np.triu_indices(4)


class Intervals(NamedTuple):
    axial_ratio_low_db: Real
    axial_ratio_high_db: Real
    """The upper end is infinite where the wave could be linear, and so of either sense."""
    tilt_deg: Real
    """This half-width is 90 where the wave could be circular."""
    gain_db: Real
    """This is a half-width too."""


def _pauli(matrix: Complex) -> Complex:
    return np.asarray(np.einsum("kji,...ij->...k", _PAULI, matrix) / 2)


def covariance(errors: Complex) -> Real:
    """Return (frequency, 7, 7), from independent one-sigma errors X: (error, frequency, 2, 2)."""
    x = _pauli(errors)
    numbers = np.concatenate([x.real, x[..., 1:].imag], axis=-1)
    return np.asarray(np.einsum("nfi,nfj->fij", numbers, numbers))


def shapeless_covariance(polarization_error: Real, log_power_variance: Real) -> Real:
    """Return the covariance of an error of known mean-square size and unknown direction."""
    diagonal = np.zeros((len(polarization_error), 7))
    diagonal[:, 0], diagonal[:, 4:] = log_power_variance / 4, polarization_error[:, None] / 2
    return np.asarray(diagonal[:, :, None] * np.eye(7))


def _of_polarization(covariance: Real) -> Real:
    """Return the sum of the two arcs' variances, as a quadratic form in 1 and the Stokes vector."""
    a, b = slice(1, 4), slice(4, 7)
    both, mixed = covariance[..., a, a] + covariance[..., b, b], covariance[..., a, b]
    form = np.zeros((*covariance.shape[:-2], 4, 4))
    form[..., 0, 0], form[..., 1:, 1:] = np.trace(both, axis1=-2, axis2=-1), -both
    form[..., 0, 1:] = form[..., 1:, 0] = (mixed - mixed.mT)[..., [1, 2, 0], [2, 0, 1]]
    return form


class Forms:
    """These are covariances, (term, frequency, 7, 7), laid out for `Sensitivity` to use often."""

    def __init__(self, covariances: Real) -> None:
        total, (i, j) = covariances.sum(0), _PAIRS
        forms = np.concatenate([total[None, :, :4, :4], _of_polarization(covariances)])
        self.quadratic = (forms[..., i, j] * np.where(i == j, 4, 8)).swapaxes(0, 1).copy()
        """In (frequency, form, pair), the first form is for power, and then each term has one."""
        self.of_latitude = 4 * total[:, 1:6, 1:6]


class Sensitivity:
    """This shows how errors move the states `jones`, which are (position, frequency, 2).

    Its methods return variances (3, position, frequency): of the arcs on the sphere along
    latitude (twice the ellipticity angle) and along longitude, and of the logarithm of power.
    """

    def __init__(self, jones: Complex) -> None:
        self._jones, self._power = jones, power(jones[..., 0]) + power(jones[..., 1])
        self._stokes = s1, s2, s3 = np.moveaxis(stokes(jones), -1, 0)
        self.radius = np.sqrt(s1**2 + s2**2)
        self.latitude = np.arctan2(s3, self.radius)
        pole = self.radius == 0
        self._cos, self._sin = (s1 + pole) / (self.radius + pole), s2 / (self.radius + pole)

    @cached_property
    def _factors(self) -> tuple[Real, Real]:
        """Return the products of 1 and the Stokes vector in pairs, and the latitude's gradient.

        Each has frequency first, since each frequency has its own matrix.
        """
        s1, s2, s3 = self._stokes.mT
        pairs, gradient = np.empty((10, *s1.shape)), np.empty((5, *s1.shape))
        pairs[0], pairs[1], pairs[2], pairs[3] = 1, s1, s2, s3
        for at, (i, j) in enumerate(zip(*_PAIRS, strict=True)):
            if i:
                np.multiply(pairs[i], pairs[j], out=pairs[at])
        gradient[2], gradient[3], gradient[4] = self.radius.T, self._sin.T, -self._cos.T
        gradient[0], gradient[1] = pairs[3] * gradient[4], -pairs[3] * gradient[3]
        return pairs.swapaxes(0, 1), gradient.swapaxes(0, 1)

    def of_power_and_arcs(self, forms: Forms) -> Real:
        """Return variances (1 + term, position, frequency): the power's, then each term's arcs."""
        return np.asarray(np.maximum(forms.quadratic @ self._factors[0], 0).transpose(1, 2, 0))

    def of_calibration(self, forms: Forms) -> tuple[Real, Real]:
        """Return the variances of all terms together, and then each term's two arcs summed."""
        gradient = self._factors[1]
        log_power, *arcs = self.of_power_and_arcs(forms).mT
        north = np.maximum(np.einsum("fip,fip->fp", forms.of_latitude @ gradient, gradient), 0)
        east = np.maximum(sum(arcs) - north, 0)
        return np.array([north.T, east.T, log_power.T]), np.array([each.T for each in arcs])

    def of_noise(self, inverse_response: Complex, noise: Real) -> Real:
        """Return the variances from `noise`, which is that of each port's reading."""
        n = _pauli(inverse_response @ inverse_response.conj().swapaxes(-1, -2)).real.T.copy()
        along, share = np.einsum("if,ipf->pf", n[1:], self._stokes), 2 * noise / self._power
        across = share * np.maximum(n[0] - along, 0)
        return np.array([across, across, share * (n[0] + along)])

    def of_roll(self, sigma_deg: float) -> Real:
        variance = np.zeros((3, *self.radius.shape))
        variance[1] = (2 * np.radians(sigma_deg) * self.radius) ** 2
        return variance

    def of_change(self, change: Complex) -> Real:
        """Return the variances from a one-sigma change of the states, which has their shape."""
        (x, y), (dx, dy) = np.moveaxis(self._jones, -1, 0), np.moveaxis(change, -1, 0)
        of_x, of_y = (x.real * dx.real + x.imag * dx.imag), (y.real * dy.real + y.imag * dy.imag)
        cross = dx.conj() * y + x.conj() * dy
        outward = self._cos * (of_x - of_y) + self._sin * cross.real
        north = -self.radius * cross.imag - self._stokes[2] * outward
        east = self._cos * cross.real - self._sin * (of_x - of_y)
        return np.asarray((np.array([north, east, of_x + of_y]) * (2 / self._power)) ** 2)


def variance_between(jones: Complex, nearby: Complex) -> Real:
    """Return the three variances of `Sensitivity`, from a one-sigma step of the states."""
    before, after = stokes(jones), stokes(nearby)
    north = np.arcsin(np.clip(after[..., 2], -1, 1)) - np.arcsin(np.clip(before[..., 2], -1, 1))
    east = np.maximum(((after - before) ** 2).sum(-1) - north**2, 0)
    growth = np.log((np.abs(nearby) ** 2).sum(-1) / (np.abs(jones) ** 2).sum(-1))
    return np.array([north**2, east, growth**2])


@cache
def _belt(dimensions: int) -> tuple[Real, Real]:
    """Return true distances ν from an edge, in sigmas, and the c with P(|measured − ν| ≤ c) = 95%.

    Distance from linear is folded normal (one dimension); distance from circular is Rician (two).
    """
    from scipy.special import chndtr

    true, trials = np.arange(0, 12, 0.1), np.linspace(1.6, 2.5, 46)
    # The square of either is noncentral chi-squared.
    ends = np.maximum(true[:, None, None] + trials[:, None] * [-1, 1], 0)
    held = np.diff(chndtr(ends**2, dimensions, true[:, None, None] ** 2))[..., 0]
    return true, np.array([np.interp(0.95, each, trials) for each in held])


def _distance_interval(distance: Real, sigma: Real, dimensions: int) -> tuple[Real, Real]:
    """Return the ends of the true distances whose 95% belt holds the measured one (Neyman)."""
    true, c = _belt(dimensions)
    z = distance / (sigma + np.finfo(float).tiny ** 0.5)
    below = np.interp(z, np.maximum.accumulate(true + c), c)
    return np.maximum(distance - sigma * below, 0), distance + sigma * np.interp(z, true - c, c)


def _farthest(distance: Real, along: Real, across: Real) -> Real:
    """Return how far from a pole an ellipse reaches, whose centre lies at this distance.

    Close to the pole, an error across the meridian changes the axial ratio as well as the tilt.
    """
    farthest, excess = distance + along, across**2 - along**2
    aside = excess > along * distance
    farthest[aside] = across[aside] * np.sqrt(1 + distance[aside] ** 2 / excess[aside])
    return np.minimum(farthest, np.maximum(distance + along, np.pi / 2))


def intervals(latitude: Real, variance: Real) -> Intervals:
    """Return 95% intervals that stay true where they meet the equator or a pole."""
    north, east, log_power = np.sqrt(variance)
    from_equator = np.abs(latitude)
    low, high = np.empty_like(latitude), np.empty_like(latitude)
    flat = from_equator < np.pi / 4
    low[flat], high[flat] = _distance_interval(from_equator[flat], north[flat], 1)
    near, far = _distance_interval(from_pole := np.pi / 2 - from_equator[~flat], north[~flat], 2)
    far = _farthest(from_pole, far - from_pole, K95 * east[~flat])
    low[~flat], high[~flat] = np.pi / 2 - far, np.pi / 2 - near
    with np.errstate(divide="ignore", invalid="ignore"):
        # Fieller's interval for an angle; it opens to a full turn as the pole comes within reach.
        reach = K95 * east / np.cos(latitude)
        round_ = high >= np.pi / 2
        tilt_deg = np.where(round_ | (reach >= 1), 90, np.degrees(np.arcsin(reach)) / 2)
    return Intervals(
        np.where(round_, 0, axial_ratio_of(high / 2)),
        axial_ratio_of(np.maximum(low, 0) / 2),
        tilt_deg,
        K95 * log_power * 10 / np.log(10),
    )
