"""Beamwidths and bandwidths. An edge that was not measured is never guessed."""

from dataclasses import dataclass

import numpy as np

from rangectl.pattern.gaps import frequency_gaps, with_breaks
from rangectl.polarization.ellipse import Real

HALF_POWER_DB = 10 * np.log10(2)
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
    """Measured inside it."""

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


def _edge(x: Real, excess: Real) -> tuple[float, bool, int]:
    """Outward from the first sample: where `excess` passes zero, if open, and samples inside."""
    outside = np.flatnonzero(~(excess <= 0))
    count = int(outside[0]) if outside.size else len(x)
    last = count - 1
    if count == len(x) or np.isnan(excess[count]):
        return float(x[last]), True, count
    share = excess[last] / (excess[last] - excess[count])
    return float(x[last] + share * (x[count] - x[last])), False, count


def _around(x: Real, excess: Real, at: int, *, closed: bool = False) -> Span | None:
    if not excess[at] <= 0:
        return None
    if closed:
        if (excess <= 0).all():
            return Span(float(x[at]) - 180, float(x[at]) + 180, True, True, len(x))
        x, excess, at = np.concatenate([x - 360, x, x + 360]), np.tile(excess, 3), at + len(x)
    low, low_open, below = _edge(x[at::-1], excess[at::-1])
    high, high_open, above = _edge(x[at:], excess[at:])
    return Span(low, high, low_open, high_open, below + above - 1)


def beamwidth(angle_deg: Real, level_db: Real, *, closed: bool = False) -> Span | None:
    """Between the half-power points beside the peak. A closed cut goes all the way round."""
    if not np.isfinite(level_db).any():
        return None
    peak = int(np.nanargmax(level_db))
    return _around(angle_deg, level_db[peak] - HALF_POWER_DB - level_db, peak, closed=closed)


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
