"""Time gating, as a Kaiser-windowed filter run along frequency.

Each trace is first continued beyond both ends of the band, so that the filter never runs off it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rangectl.conditioning import prediction
from rangectl.conditioning.delays import DelayProfile, fft_size
from rangectl.model.arrays import Mask
from rangectl.model.frequencies import Frequencies
from rangectl.model.units import delay_text, frequency_text
from rangectl.plan.plan import Gate
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.system.errors import CalibrationError, InputError

_BETA = 5.653
_WIDTH = 7.25
"""By Kaiser's rule, a filter for 60 dB and skirts half a span wide covers 7.25 / span Hz."""
_SPANS_OF_ROOM = 2.0
_EDGE_NOISE, _EDGE_NOISE_REACH = 2.0, 0.08
"""Prediction adds this much noise at the band's end, over this share of the filter's half."""


class GateMisses(CalibrationError):
    """The gate is not where the signal is."""


@dataclass(frozen=True, eq=False)
class TimeGate:
    center_s: float
    span_s: float
    points: int
    step_hz: float

    @cached_property
    def _half(self) -> int:
        return min(int(np.ceil(_WIDTH / self.span_s / self.step_hz / 2)), (self.points - 1) // 2)

    @cached_property
    def taps(self) -> Complex:
        offset_hz = np.arange(-self._half, self._half + 1) * self.step_hz
        taps = np.sinc(offset_hz * self.span_s) * np.kaiser(len(offset_hz), _BETA)
        return np.asarray(taps / taps.sum() * np.exp(-2j * np.pi * offset_hz * self.center_s))

    @cached_property
    def from_end(self) -> Real:
        """Return how many steps each frequency is from the nearer end of the band."""
        at = np.arange(self.points, dtype=float)
        return np.asarray(np.minimum(at, at[::-1]))

    @property
    def edge(self) -> Mask:
        """Return the frequencies at which the result rests in part on the continued trace."""
        return self.from_end < self._half

    @property
    def noise_gain(self) -> Real:
        more = _EDGE_NOISE * np.exp(-self.from_end / (_EDGE_NOISE_REACH * self._half))
        return np.asarray(power(self.taps).sum() * (1 + more))

    def passes(self, size: int, from_s: float = 0.0) -> Real:
        """Return the share of power that passes, at `size` delays over a period from `from_s`."""
        turned = self.taps * np.exp(2j * np.pi * np.arange(len(self.taps)) * self.step_hz * from_s)
        return power(np.fft.ifft(turned, max(size, len(turned)), norm="forward"))

    def passes_at(self, delay_s: float) -> float:
        return float(self.passes(1, delay_s)[0])

    def apply(self, readings: Complex) -> Complex:
        """Gate readings along their last axis, which is frequency."""
        return self.apply_with(readings)[0]

    def apply_with(self, readings: Complex, *factors: float) -> list[Complex]:
        """Return the readings behind this gate, and then behind gates wider by each factor."""
        longer = prediction.extended(readings, self._half)
        spectrum, gated = np.fft.fft(longer, fft_size(longer.shape[-1])), []
        for gate in (self, *(replace(self, span_s=self.span_s * each) for each in factors)):
            filtered = np.fft.ifft(spectrum * np.fft.fft(gate.taps, spectrum.shape[-1]))
            first = self._half + gate._half
            gated.append(filtered[..., first : first + self.points])
        return gated


def span_limits_s(frequency_hz: Real) -> tuple[float, float]:
    """Return the shortest and the longest gate that an even sweep allows."""
    period_s = 1 / Frequencies(frequency_hz).step_hz
    return _WIDTH / float(np.ptp(frequency_hz)), period_s / _SPANS_OF_ROOM


def require_gateable(gate: Gate, frequency_hz: Real) -> None:
    if not Frequencies(frequency_hz).is_even:
        raise InputError("a gate needs a sweep of evenly spaced frequencies")
    step = Frequencies(frequency_hz).step_hz
    needed_s = max(_SPANS_OF_ROOM * gate.span, (gate.center or 0) + gate.span)
    if needed_s * step > 1:
        raise InputError(
            f"the sweep is too coarse for the gate: steps of {frequency_text(step)} repeat "
            f"in time every {delay_text(1 / step)}, and the gate needs {delay_text(needed_s)}. "
            f"Use steps of at most {frequency_text(float(f'{1 / needed_s:.3g}'))}, "
            "or a shorter gate"
        )
    if (shortest_s := span_limits_s(frequency_hz)[0]) > gate.span:
        raise InputError(
            f"the gate is too short for the sweep's bandwidth, "
            f"which allows {delay_text(shortest_s)} or more"
        )


def design(gate: Gate, frequency_hz: Real, readings: Complex, least_kept: float) -> TimeGate:
    """Place a gate on the direct wave of `readings`, which are (sweep, port, frequency).

    Raises GateMisses unless each port keeps the share `least_kept` of its power.
    """
    require_gateable(gate, frequency_hz)
    points = len(frequency_hz)
    strongest_s = DelayProfile.of(readings.reshape(-1, points), frequency_hz).strongest_s()
    center_s = strongest_s if gate.center is None else gate.center
    made = TimeGate(center_s, gate.span, points, Frequencies(frequency_hz).step_hz)
    if np.any(power(made.apply(readings)).sum((0, 2)) < least_kept * power(readings).sum((0, 2))):
        raise GateMisses(
            f"a gate of {delay_text(gate.span)} at {delay_text(center_s)} misses the signal on a "
            f"port; the strongest arrival is at {delay_text(strongest_s)}. Move or widen the gate"
        )
    return made
