"""From a sphere of readings at a distance to the far field on another grid."""

from typing import Any, NamedTuple

import numpy as np

from rangectl.nearfield import sampling
from rangectl.nearfield.expansion import Analysis, Hands, Synthesis, Waves
from rangectl.nearfield.probe import ProbePattern, dipole_response, to_far_field
from rangectl.nearfield.sphere import Sphere, by_position
from rangectl.polarization.ellipse import Real, power

_OUTSIDE_THE_ANTENNA = 1e-2
_FADINGS = (1.0, 30.0, 0.1)
_NOISE_MARGIN, _NOISE_PEAKS = 2.0, 10.0
_MOST_DROPPED = 1e-6


class Spectrum(NamedTuple):
    """The waves show these things at each frequency."""

    top_share: Real
    """This share of the power is in the top two degrees and orders."""
    top_excess: Real
    """This much of `top_share` is not explained by noise."""
    beyond_radius: Real
    """This share, less noise, is in degrees that an antenna of the stated radius does not have."""
    degree: Real
    """No higher degree was kept."""
    radius_m: Real
    """The degrees that hold nearly all the power suggest this radius for the antenna."""


class Transform:
    def __init__(
        self,
        sphere: Sphere,
        intervals: int,
        distance_m: float | None = None,
        radius_m: float | None = None,
        probe: ProbePattern | None = None,
        dtype: Any = "f4",
    ) -> None:
        """The results have `intervals` steps from pole to pole, and twice as many in φ.

        With no distance, the field is only resampled.
        """
        self._sphere, self._distance_m, self._radius_m = sphere, distance_m, radius_m
        self._probe = probe
        self._analysis = Analysis(sphere.thetas, sphere.phis, sphere.grid.phi_deg[0], dtype)
        sizes = self._analysis.degree, self._analysis.order
        self._synthesis = Synthesis(*sizes, intervals + 1, 2 * intervals, dtype)

    def __call__(
        self,
        readings: Hands,
        frequency_hz: Real,
        noise: Real | float = 0.0,
        more_fading: float = 1.0,
    ) -> tuple[Hands, Spectrum]:
        """Return the far field and its spectrum. Readings and field are (position, 2, frequency).

        `noise` is the variance of one hand of a reading.
        """
        hands = self._sphere.hands(readings)
        variance = np.maximum(noise, self._sphere.noise_on_the_axis(hands))
        waves = self._analysis(self._sphere.filled(hands, variance, more_fading))
        spectrum = self._spectrum(waves, frequency_hz, variance)
        factors = np.ones((2, waves.degree + 1, len(frequency_hz)), complex)
        if self._distance_m:
            size = sampling.wavenumber(frequency_hz) * self._distance_m
            factors = to_far_field(
                self._probe.response(waves.degree, size, frequency_hz)
                if self._probe
                else dipole_response(waves.degree, size)
            )
        factors *= np.arange(waves.degree + 1)[:, None] <= spectrum.degree
        # Subnormal numbers would slow the sums.
        factors[power(factors) < 1e-30] = 0
        return by_position(self._synthesis(waves.scaled(*factors))), spectrum

    def cost_of_the_cap(self, readings: Hands, frequency_hz: Real, noise: Real | float) -> Real:
        """Return a rough error at each position of the results, as a power over the peak's.

        It is how far other fills of the missing cap move the field, plus the noise.
        """
        own, *others = (self(readings, frequency_hz, noise, each)[0] for each in _FADINGS)
        scatter = np.maximum(noise, self._sphere.noise_on_the_axis(self._sphere.hands(readings)))
        moved = np.max([power(own - each).sum(1) for each in others], 0) + _NOISE_PEAKS * scatter
        return np.asarray((moved / np.maximum(power(others[0]).sum(1).max(0), 1e-30)).max(-1))

    def _spectrum(self, waves: Waves, frequency_hz: Real, noise: Real) -> Spectrum:
        powers, top, n = waves.power(), sampling.top_waves(waves), np.arange(waves.degree + 1)
        # White noise puts at most this much power in one wave.
        in_a_wave = _NOISE_MARGIN * noise * np.pi / (self._sphere.thetas - 1) / self._sphere.phis
        total = np.maximum(powers.sum((0, 1), dtype=float), 1e-300)
        top_share = np.tensordot(top.astype(powers.dtype), powers, 2) / total
        counts = (2 * np.minimum(n, waves.order) + 1)[:, None]
        excess = (powers.sum(0, dtype=float) - counts * in_a_wave) / total
        degree, beyond = np.full(len(total), waves.degree), np.zeros(len(total))
        # The cap that fills a short scan has higher degrees, and cutting those would spread it.
        if self._radius_m and self._sphere.is_whole:
            enough = np.minimum(sampling.degree_for(self._radius_m, frequency_hz), waves.degree)
            beyond = (excess * (n[:, None] > enough)).sum(0)
            # Higher degrees are noise, unless the radius is too small.
            degree = np.where(beyond > _MOST_DROPPED, degree, enough)
        held = (np.cumsum(excess[::-1], axis=0) > _OUTSIDE_THE_ANTENNA).sum(0) - 1
        radius_m = np.maximum(held - 1, 0) / sampling.wavenumber(frequency_hz)
        top_excess = top_share - top.sum() * in_a_wave / total
        return Spectrum(top_share, top_excess, beyond, degree, radius_m)
