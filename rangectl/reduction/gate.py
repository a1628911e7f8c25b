"""Time gating, as a Kaiser-windowed filter run along frequency."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rangectl.config.plan import Gate
from rangectl.config.sweep import FREQUENCY_RTOL
from rangectl.config.units import frequency_text
from rangectl.errors import CalibrationError, InputError
from rangectl.polarization.ellipse import Complex, Real, power

_BETA = 5.653
_WIDTH = 7.25
"""Kaiser's figures for 60 dB and skirts half a span wide: the filter covers 7.25 / span Hz."""
_SPANS_OF_ROOM = 2.0
_LEAST_SHARE_KEPT = 0.25


class GateMisses(CalibrationError):
    """The gate is not where the signal is."""


@dataclass(frozen=True, eq=False)
class TimeGate:
    center_s: float
    span_s: float
    edge: NDArray[np.bool]
    """(frequency,): where the filter runs off the band, and rejects less."""
    noise_gain: Real
    _spectrum: Complex
    _weight: Real
    _half: int

    def apply(self, readings: Complex) -> Complex:
        """Along the last axis, which is frequency."""
        filtered = np.fft.ifft(np.fft.fft(readings, len(self._spectrum)) * self._spectrum)
        return np.asarray(filtered[..., self._half : self._half + len(self.edge)] / self._weight)


def _ns(seconds: float) -> str:
    return f"{seconds * 1e9:.4g} ns"


def require_gateable(gate: Gate, frequency_hz: Real) -> None:
    steps = np.diff(frequency_hz)
    if len(steps) < 2 or np.ptp(steps) > 2 * FREQUENCY_RTOL * frequency_hz[-1] + 1:
        raise InputError("a gate needs a sweep of evenly spaced frequencies")
    if gate.span == 0:
        raise InputError("a gate's span must be above zero, such as 20 ns")
    needed_s = max(_SPANS_OF_ROOM * gate.span, (gate.center or 0) + gate.span)
    if needed_s * steps.mean() > 1:
        raise InputError(
            f"the sweep is too coarse for the gate: steps of {frequency_text(steps.mean())} repeat "
            f"in time every {_ns(1 / steps.mean())}, and the gate needs {_ns(needed_s)}. "
            f"Use steps of at most {frequency_text(float(f'{1 / needed_s:.3g}'))}, "
            "or a shorter gate"
        )
    if (shortest_s := _WIDTH / (frequency_hz[-1] - frequency_hz[0])) > gate.span:
        raise InputError(
            f"the gate is too short for the sweep's bandwidth, "
            f"which allows {_ns(shortest_s)} or more"
        )


def strongest_arrival_s(readings: Iterable[Complex], step_hz: float) -> float:
    """Over several arrays of (sweep, port, frequency). It repeats every 1 / `step_hz`."""
    profile = sum(
        power(np.fft.ifft(each * np.hanning(each.shape[-1]), 8 * each.shape[-1])).sum((0, 1))
        for each in readings
    )
    return float(np.argmax(profile)) / (np.size(profile) * step_hz)


def clipping(gate: TimeGate, arrival_s: float, step_hz: float) -> str:
    """Empty if a wave that arrives then passes whole, as it does within a quarter of the span."""
    late_s = (arrival_s - gate.center_s + 0.5 / step_hz) % (1 / step_hz) - 0.5 / step_hz
    if abs(late_s) <= gate.span_s / 4:
        return ""
    return (
        f"the antenna's signal arrives {_ns(abs(late_s))} {'after' if late_s > 0 else 'before'} "
        f"the gate's centre, and the gate is flat for only {_ns(gate.span_s / 4)}, so it cuts the "
        "signal itself. Reduce again with a wider gate, or none"
    )


def design(gate: Gate, frequency_hz: Real, readings: Complex) -> TimeGate:
    """`readings`, (sweep, port, frequency), show where the direct wave arrives."""
    require_gateable(gate, frequency_hz)
    points, step_hz = len(frequency_hz), float(np.diff(frequency_hz).mean())
    strongest_s = strongest_arrival_s([readings], step_hz)
    center_s = strongest_s if gate.center is None else gate.center
    half = min(int(np.ceil(_WIDTH / gate.span / step_hz / 2)), (points - 1) // 2)
    offset_hz = np.arange(-half, half + 1) * step_hz
    taps = np.sinc(offset_hz * gate.span) * np.kaiser(len(offset_hz), _BETA)

    def within_band(values: Real) -> Real:
        total, at = np.concatenate([[0], np.cumsum(values)]), np.arange(points)
        return np.asarray(
            total[np.minimum(at + half + 1, len(values))]
            - total[np.maximum(at + half + 1 - points, 0)]
        )

    # Dividing by the weight that is left keeps a wave at the gate's centre whole at the edges.
    weight, at = within_band(taps), np.arange(points)
    size = 1 << (points + 2 * half).bit_length()
    made = TimeGate(
        center_s,
        gate.span,
        (at < half) | (at >= points - half),
        within_band(taps**2) / weight**2,
        np.fft.fft(taps * np.exp(-2j * np.pi * offset_hz * center_s), size),
        weight,
        half,
    )
    if np.any(
        power(made.apply(readings)).sum((0, 2)) < _LEAST_SHARE_KEPT * power(readings).sum((0, 2))
    ):
        raise GateMisses(
            f"a gate of {_ns(gate.span)} at {_ns(center_s)} misses the signal on a port; the "
            f"strongest arrival is at {_ns(strongest_s)}. Move or widen the gate"
        )
    return made
