"""How much of each position's field arrives apart from the antenna's own response."""

from typing import NamedTuple

import numpy as np

from rangectl.conditioning import delays
from rangectl.conditioning.delays import DelayProfile
from rangectl.conditioning.gate import TimeGate
from rangectl.polarization.ellipse import Complex, Real, power

_NOISE_KNOWN_TO = 1.15


class EchoErrors(NamedTuple):
    along: Real
    across: Real
    """The variances along each field and across it are (position, frequency)."""
    over_direct: Real
    """Each position's whole field has this many times the direct wave's power, and at least 1."""


class EchoMeter:
    """A meter takes fields (position, component, frequency) in even steps, arriving near 0 s."""

    def __init__(self, sample: Complex, frequency_hz: Real, gate: TimeGate | None) -> None:
        """`sample` has the strongest position first. The fields have been through `gate`."""
        profile = DelayProfile.of(sample[0], frequency_hz)
        own = profile.response(profile.direct_s(0.0))
        response = profile.with_room(own)
        self._points = points = len(frequency_hz)
        self._size = size = delays.fft_size(points)
        delay_s = np.linspace(0, profile.period_s, size, endpoint=False)
        self._outside = ~delays.within(delay_s, *response[1:], profile.period_s)
        # Late echoes fold back, and some of them into the antenna's own delays.
        own_share = (own.last_s - own.first_s) / profile.period_s
        self._for_folded = 1.0 if gate else 1 / max(1 - own_share, 0.5)
        self._weight = delays.window(points) ** 2
        # An echo has passed through the antenna too, and so has the spectrum of its whole pattern.
        spectrum = power(sample).sum((0, 1))
        self._spectrum = spectrum / (self._weight @ spectrum)
        noise = gate.passes(size, gate.center_s) if gate else np.ones(size)
        self._noise_share = float(noise[self._outside].sum() / noise.sum())
        self._noise_peak = float(noise.max() / noise.mean())
        samples = max(noise[self._outside].sum() * points / size / delays.NOISE_BINS, 0.1)
        self._over_noise = _NOISE_KNOWN_TO + 4 / np.sqrt(samples) + 4 / samples

    def errors(self, fields: Complex, noise: Real) -> EchoErrors:
        """Return the errors from echoes, less the `noise` along and across that the budget has."""
        spread = delays.by_delay(fields, self._size)
        profile, expected = power(spread).sum(1), np.vecdot(noise, self._weight)
        outside = profile * self._outside
        floor = expected.sum(0) + delays.SIDELOBES * profile.max(-1)
        loud = outside.max(-1) > delays.ECHO_OVER_NOISE * self._noise_peak * floor
        loud |= outside.mean(-1) > self._over_noise * self._noise_share * floor
        sizes, over_direct = np.zeros(expected.shape), np.ones(len(fields))
        if loud.any():
            echo = np.fft.fft(spread[loud] * self._outside, norm="forward")[..., : self._points]
            direct = fields[loud] * delays.window(self._points) - echo
            direct_power = power(direct).sum(1) + np.finfo(float).tiny
            along = (power((echo * direct.conj()).sum(1)) / direct_power).sum(-1)
            both = np.array([along, power(echo).sum((1, 2)) - along])
            sizes[:, loud] = np.maximum(both - self._noise_share * expected[:, loud], 0)
            over_direct[loud] = np.maximum(profile[loud].mean(-1) / direct_power.sum(-1), 1)
        along, across = sizes[..., None] * self._for_folded * self._spectrum
        return EchoErrors(along, across, over_direct)
