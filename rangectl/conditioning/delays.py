"""A sweep's delay profile: the direct wave, the antenna's own ringing, echoes and noise."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.model.frequencies import Frequencies
from rangectl.polarization.ellipse import Complex, Real, power

_FEWEST_POINTS, SHORTEST_PERIOD_S = 32, 24e-9
"""With fewer points, or with delays that repeat sooner, an antenna's own response fills them."""
LOBE_BINS = 4.0
"""An arrival's peak is this far from its foot, in bins of 1 / bandwidth."""
NOISE_BINS = 2.0
"""This many bins share one sample of noise."""
_KAISER_BETA = 12.0
SIDELOBES = 10**-8.5
_ARRIVAL_OVER_NOISE, _LEAST_QUIET_SHARE = 8.0, 0.25
_RAGGED = 0.6
"""Noise steps by at least this in log power between independent delays. Its median is 1.1."""
ECHO_OVER_NOISE = 15.0
_WEAKEST_DIRECT = 1e-4
"""A direct wave has at least this share of the strongest arrival's power."""
FEED_S = 10e-9
"""An antenna's delay is expected to differ from the standard's by no more than this."""
_NEAREST_ECHO_S, USUAL_GUARD_S = 4e-9, 12e-9


def resolving_stretches(frequency_hz: Real) -> list[slice]:
    """Return the even stretches that are wide and fine enough to tell delays apart."""
    even = Frequencies(frequency_hz).even_stretches(_FEWEST_POINTS)
    return [at for at in even if Frequencies(frequency_hz[at]).step_hz * SHORTEST_PERIOD_S <= 1]


@lru_cache(16)
def window(points: int) -> Real:
    """Return a Kaiser window whose squares sum to 1."""
    kaiser = np.kaiser(points, _KAISER_BETA)
    return np.asarray(kaiser / np.sqrt((kaiser**2).sum()))


def by_delay(traces: Complex, size: int) -> Complex:
    """Return traces at `size` delays over a period of 1 / step. White noise keeps its variance."""
    return np.fft.ifft(traces * window(traces.shape[-1]), size, norm="forward")


def fft_size(least: int) -> int:
    return 1 << (least - 1).bit_length()


def within(delay_s: Real, first_s: float, last_s: float, period_s: float) -> Mask:
    return np.asarray((delay_s - first_s) % period_s <= last_s - first_s)


def noise_floor(profiles: Real, points: int) -> tuple[float, float] | None:
    """Return the mean of the delays at which nothing arrives, and their independent samples.

    `profiles` is (trace, delay), each of one trace of `points` frequencies. The result is None if
    too few delays are quiet.
    """
    per_bin = profiles.shape[-1] / points
    quiet, reach = np.ones(profiles.shape, bool), round(per_bin * LOBE_BINS / 2)
    for _ in range(8):
        loud = profiles > _ARRIVAL_OVER_NOISE * np.median(profiles[quiet]) / np.log(2)
        near = np.any([np.roll(loud, shift, -1) for shift in (-reach, 0, reach)], axis=0)
        quiet, before = ~near, quiet.sum()
        if quiet.mean() < _LEAST_QUIET_SHARE:
            return None
        if quiet.sum() > 0.98 * before:
            break
    variance, shift = float(profiles[quiet].mean()), round(NOISE_BINS * per_bin)
    # Noise is ragged. The tail of a long ringing, which is not, may fill a coarse sweep's delays.
    if variance > SIDELOBES * 10 * profiles.max():
        pairs = quiet & np.roll(quiet, shift, -1)
        steps = np.log(profiles[pairs] / np.roll(profiles, shift, -1)[pairs])
        if not pairs.any() or np.median(np.abs(steps)) < _RAGGED:
            return None
    return variance, quiet.sum() / per_bin / NOISE_BINS


class Response(NamedTuple):
    """An antenna's own signal lies between these delays."""

    peak_s: float
    first_s: float
    last_s: float


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """A profile is one position's power by delay. Delays are known only modulo `period_s`."""

    by_trace: Real
    period_s: float
    points: int

    @classmethod
    def of(cls, traces: Complex, frequency_hz: Real) -> Self:
        """Transform traces that are (trace, frequency), in even steps."""
        points = len(frequency_hz)
        by_trace = power(by_delay(traces, fft_size(6 * points)))
        return cls(by_trace, 1 / Frequencies(frequency_hz).step_hz, points)

    @cached_property
    def power(self) -> Real:
        return np.asarray(self.by_trace.sum(0))

    @cached_property
    def delay_s(self) -> Real:
        return np.linspace(0, self.period_s, len(self.power), endpoint=False)

    @property
    def bin_s(self) -> float:
        return self.period_s / self.points

    @cached_property
    def noise(self) -> float:
        """Return the noise summed over the traces, as `power` is, or zero where it is not seen."""
        floors = (noise_floor(each[None], self.points) for each in self.by_trace)
        return float(sum(variance for variance, _ in filter(None, floors)))

    @cached_property
    def _floor(self) -> float:
        return max(self.noise, SIDELOBES * float(self.power.max()))

    def signed(self, delay_s: float) -> float:
        """Return the same delay within half a period of zero."""
        return (delay_s + self.period_s / 2) % self.period_s - self.period_s / 2

    def strongest_s(self) -> float:
        return float(self.delay_s[self.power.argmax()])

    def direct_s(self, near_s: float | None) -> float:
        """Return the delay of the strongest arrival near `near_s`, or else the strongest of all.

        In a back lobe or a null, an echo is stronger than the direct wave.
        """
        if near_s is None:
            return self.strongest_s()
        p = self.power
        chosen = (p >= np.roll(p, 1)) & (p >= np.roll(p, -1))
        chosen &= within(self.delay_s, near_s - FEED_S, near_s + FEED_S, self.period_s)
        chosen &= p > max(ECHO_OVER_NOISE * self.noise, _WEAKEST_DIRECT * p.max())
        return float(self.delay_s[(p * chosen).argmax()]) if chosen.any() else self.strongest_s()

    def _outward(self, from_s: float, side: int) -> Real:
        """Return the power going away from a delay: back half a period, or on nearly one."""
        size = len(self.power)
        count = max(round(size * (1 - LOBE_BINS / self.points)) * (side > 0), size // 2)
        at = round(from_s / self.period_s * size) + side * np.arange(count)
        return np.asarray(np.maximum(self.power[at % size], self._floor))

    def response(self, peak_s: float) -> Response:
        """Return the extent of the arrival at `peak_s`, with its ringing."""
        per_bin = len(self.power) / self.points
        lengths = (_ringing_length(self._outward(peak_s, s), per_bin, self._floor) for s in (-1, 1))
        before, after = (each / per_bin * self.bin_s for each in lengths)
        return Response(peak_s, peak_s - before, peak_s + after)

    def with_room(self, response: Response) -> Response:
        """Widen a response as far as the echoes allow, since its delay changes as it turns."""
        ends_s, each_s = [], self.delay_s[1]
        for side, end_s in ((-1, response.first_s), (1, response.last_s)):
            own_s = abs(end_s - response.peak_s)
            beyond = self._outward(end_s, side)
            if (loud := np.flatnonzero(beyond > ECHO_OVER_NOISE * self._floor)).size:
                beyond = beyond[: loud[0]]
            room_s = min(own_s + len(beyond) * each_s, USUAL_GUARD_S, self.period_s / 6)
            ends_s.append(response.peak_s + side * max(own_s, room_s, _NEAREST_ECHO_S))
        return Response(response.peak_s, *ends_s)

    def holds(self, response: Response) -> Mask:
        return within(self.delay_s, response.first_s, response.last_s, self.period_s)

    def echoes(self, response: Response) -> Real:
        """Return by delay what stands out of the noise beyond a response, over the power in it."""
        own = self.holds(response)
        loud = ~own & (self.power > ECHO_OVER_NOISE * self._floor)
        return np.asarray(self.power * loud / (self.power[own].sum() + np.finfo(float).tiny))


def _ringing_length(outward: Real, per_bin: float, floor: float) -> int:
    """Return the ringing's length in samples: up to the first minimum after the decay stops."""
    at = lobe = LOBE_BINS * per_bin
    while round(at) < len(outward):
        # The decay has stopped where the next octave of delay is as strong as the one before.
        before = outward[round(at / 2) : round(at)].max()
        if before < outward[0] / 16 and outward[round(at) : round(2 * at)].max() > before / 2:
            break
        at *= 1.05
    else:
        return len(outward)
    dip, rise = _next_dip(outward, round(at / 2), floor)
    if dip < 1.2 * lobe and rise < len(outward):
        # A notch rings against the direct wave, and so makes a dip with a long tail behind it.
        top = rise + int((np.diff(outward[rise:], append=0) < 0).argmax())
        later, _ = _next_dip(outward, top, floor)
        if later - dip > 2.5 * lobe:
            return later
    return dip


def _next_dip(outward: Real, start: int, floor: float) -> tuple[int, int]:
    """Return the next minimum, and where the profile has doubled again.

    If the profile reaches the floor first, return that place and the profile's end.
    """
    rest = outward[start:]
    risen, down = rest > 2 * np.minimum.accumulate(rest), rest <= 2 * floor
    end = int(np.append(risen | down, True).argmax())
    if end == len(rest) or down[end]:
        return start + end, len(outward)
    return start + int(rest[:end].argmin()), start + end
