"""Time gating, as a Kaiser-windowed filter run along frequency."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rangectl.config.plan import Gate
from rangectl.config.sweep import FREQUENCY_RTOL
from rangectl.errors import CalibrationError, InputError
from rangectl.parsing.units import frequency_text
from rangectl.polarization.ellipse import Complex, Real, decibels, power

_BETA = 5.653
_WIDTH = 7.25
"""Kaiser's figures for 60 dB and skirts half a span wide: the filter covers 7.25 / span Hz."""
_SPANS_OF_ROOM = 2.0
_LEAST_SHARE_KEPT = 0.25
_ALIKE_DB = 0.05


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


def delay_profile(readings: Complex) -> Real:
    """Power by port and delay, over one period of 1 / step, from (sweep, port, frequency)."""
    points = readings.shape[-1]
    return np.asarray(power(np.fft.ifft(readings * np.hanning(points), 8 * points)).sum(0))


def clipping(gate: TimeGate, antenna: Real, standard: Real, step_hz: float) -> str:
    """Empty if the gate treats the two direct waves alike. Each is given by its delay profile."""
    count, port = antenna.shape[-1], int(antenna.sum(-1).argmax())
    shift = (antenna[port].argmax() - standard[port].argmax() + count // 2) % count - count // 2
    turns = (standard.argmax(-1) + np.array([[0], [shift]])) / count
    points = len(gate.edge)
    waves = np.exp(-2j * np.pi * turns[..., None] * np.arange(points))
    passed_db = decibels(power(gate.apply(waves)[..., points // 2]))
    if (apart_db := np.abs(passed_db[1] - passed_db[0]).max()) <= _ALIKE_DB:
        return ""
    return (
        f"the antenna's signal arrives {_ns(abs(shift) / count / step_hz)} "
        f"{'after' if shift > 0 else 'before'} the standard's, where the gate changes it by "
        f"{apart_db:.1f} dB. Reduce again with a wider gate, or none"
    )


def design(gate: Gate, frequency_hz: Real, readings: Complex) -> TimeGate:
    """`readings`, (sweep, port, frequency), show where the direct wave arrives."""
    require_gateable(gate, frequency_hz)
    points, step_hz = len(frequency_hz), float(np.diff(frequency_hz).mean())
    strongest_s = float(delay_profile(readings).sum(0).argmax()) / (8 * points * step_hz)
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
