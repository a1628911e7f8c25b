"""Beamwidths and bandwidths. An edge that was not measured is never guessed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rangectl.model.gaps import frequency_gaps, with_breaks
from rangectl.polarization.ellipse import Real

HALF_POWER_DB = 10 * np.log10(2)
MOST_CURVATURE_DB = 7.0
"""The second difference at a peak. It is 6 dB where the step is half the beamwidth."""
_MOST_ABOVE_A_SAMPLE = 1.125
"""What a parabola through even samples can reach."""
CIRCULAR_DB = 3.0
"""The axial ratio up to which a wave counts as circular."""


@dataclass(frozen=True)
class Span:
    """A stretch of angle or frequency. At an open end the data stop before the edge comes."""

    low: float
    high: float
    low_open: bool
    high_open: bool
    samples: int
    """Measured inside it, and enough to show its shape."""

    @property
    def extent(self) -> float:
        return self.high - self.low

    @property
    def is_open(self) -> bool:
        return self.low_open or self.high_open

    @property
    def width(self) -> float:
        """NaN unless both edges were found, with more than one sample between them."""
        return np.nan if self.is_open or self.samples < 2 else self.extent


def _polynomial(x: list[float], y: list[float], at: float) -> float:
    return sum(
        value * math.prod((at - other) / (own - other) for other in x if other != own)
        for own, value in zip(x, y, strict=True)
    )


def _edge(x: Real, excess: Real, at: int, *, curved: bool) -> tuple[float, bool, int]:
    """Onward from a sample: where `excess` passes zero, if open, and the samples inside."""
    outside = np.flatnonzero(~(excess[at:] <= 0))
    first = at + int(outside[0]) if outside.size else len(x)
    if first == len(x) or np.isnan(excess[first]):
        return float(x[first - 1]), True, first - at
    (low, high), (below, above) = (each[first - 1 : first + 1].tolist() for each in (x, excess))
    edge = low + (high - low) * below / (below - above)
    if curved:
        # A cubic, but never through a sample that lies beyond a null.
        falls_on = first + 1 < len(x) and excess[first + 1] > above
        near = slice(first - 1 - (first > 1 and excess[first - 2] < 0), first + 1 + falls_on)
        for _ in range(4):
            miss = _polynomial(x[near].tolist(), excess[near].tolist(), edge)
            low, below, high, above = (
                (edge, miss, high, above) if miss <= 0 else (low, below, edge, miss)
            )
            edge = low + (high - low) * below / (below - above)
    return float(edge), False, first - at


def _around(
    x: Real, excess: Real, at: int, *, closed: bool = False, curved: bool = False
) -> Span | None:
    if not excess[at] <= 0:
        return None
    if closed:
        if (excess <= 0).all():
            return Span(float(x[at]) - 180, float(x[at]) + 180, True, True, len(x))
        x, excess, at = np.concatenate([x - 360, x, x + 360]), np.tile(excess, 3), at + len(x)
    low, low_open, below = _edge(x[::-1], excess[::-1], len(x) - 1 - at, curved=curved)
    high, high_open, above = _edge(x, excess, at, curved=curved)
    return Span(low, high, low_open, high_open, below + above - 1)


def top_of_lobe(angle_deg: Real, amplitude: Real, at: int) -> float:
    """Of the parabola through a highest sample and its neighbours, if it has both."""
    x, y = angle_deg[max(at - 1, 0) : at + 2].tolist(), amplitude[max(at - 1, 0) : at + 2].tolist()
    if len(x) < 3 or not y[0] <= y[1] >= y[2] or y[0] == y[1] == y[2]:
        return float(amplitude[at])
    before, after = (y[1] - y[0]) / (x[1] - x[0]), (y[2] - y[1]) / (x[2] - x[1])
    middle = (x[0] + x[1]) / 2 + before / (before - after) * (x[2] - x[0]) / 2
    return min(_polynomial(x, y, middle), y[1] * _MOST_ABOVE_A_SAMPLE)


def once_round(angle_deg: Real, values: Real, start: int) -> tuple[Real, Real]:
    """A closed cut from one of its samples on, each direction once, in rising angles."""
    count = len(angle_deg) - (np.ptp(angle_deg[np.isfinite(angle_deg)]) > 360 - 1e-6)
    at = start + np.arange(count)
    return angle_deg[at % count] + 360 * (at // count), values[at % count]


def beamwidth(angle_deg: Real, level_db: Real, *, closed: bool = False) -> Span | None:
    """Between the half-power points beside the peak. A closed cut goes all the way round."""
    if not np.isfinite(level_db).any():
        return None
    peak = int(np.nanargmax(level_db))
    if closed:
        angle_deg, level_db = once_round(angle_deg, level_db, peak)
        angle_deg = np.r_[angle_deg - 360, angle_deg, angle_deg[0] + 360]
        peak, level_db = len(level_db), np.r_[level_db, level_db, level_db[0]]
    amplitude = 10 ** ((level_db - level_db[peak]) / 20)
    excess = top_of_lobe(angle_deg, amplitude, peak) * math.sqrt(0.5) - amplitude
    if closed and (excess <= 0).all():
        return Span(angle_deg[peak] - 180, angle_deg[peak] + 180, True, True, peak)
    span = _around(angle_deg, excess, peak, curved=True)
    if span and span.samples == 2 and not span.is_open:
        # Two samples may straddle a much narrower beam, with its sidelobes beside them.
        curvature_db = 2 * level_db[peak] - level_db[peak - 1] - level_db[peak + 1]
        return replace(span, samples=1) if curvature_db > MOST_CURVATURE_DB else span
    return span


def axial_ratio_beamwidth(
    angle_deg: Real, level_db: Real, axial_ratio_db: Real, *, closed: bool = False
) -> Span | None:
    """About the peak of `level_db`. None if the wave is not circular there."""
    if not np.isfinite(level_db).any():
        return None
    peak = int(np.nanargmax(level_db))
    return _around(angle_deg, axial_ratio_db - CIRCULAR_DB, peak, closed=closed)


def axial_ratio_bandwidth(frequency_hz: Real, axial_ratio_db: Real) -> Span | None:
    """The widest unbroken stretch in which the wave is circular."""
    gaps = frequency_gaps(frequency_hz)
    frequency_hz = with_breaks(frequency_hz, gaps)
    excess = with_breaks(axial_ratio_db, gaps) - CIRCULAR_DB
    starts = np.flatnonzero(np.diff(excess <= 0, prepend=False))[::2]
    spans = (_around(frequency_hz, excess, int(at)) for at in starts)
    return max(filter(None, spans), key=lambda each: each.extent, default=None)
