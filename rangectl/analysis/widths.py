"""Beamwidths and bandwidths. An edge that was not measured is never guessed."""

from typing import NamedTuple

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.model.gaps import frequency_gaps, with_breaks
from rangectl.model.snapping import SLACK_DEG
from rangectl.polarization.ellipse import Real

MOST_CURVATURE_DB = 7.0
"""A peak's second difference may be this large. It is 6 dB at a step of half the beamwidth."""
_MOST_ABOVE_A_SAMPLE = 1.125
"""A parabola through even samples can reach this."""
CIRCULAR_DB = 3.0
"""A wave counts as circular up to this axial ratio."""
_OUTWARD = np.array([[-1], [1]])


class Span(NamedTuple):
    """A span of angle or frequency has an open end where the data stop before its edge."""

    low: float
    high: float
    is_open: bool
    samples: int
    """This many lie inside it, and show its shape."""

    @property
    def extent(self) -> float:
        return self.high - self.low

    @property
    def width(self) -> float:
        """This is NaN unless both edges were found, with more than one sample between them."""
        return np.nan if self.is_open or self.samples < 2 else self.extent


@np.errstate(divide="ignore", invalid="ignore")
def _spans(x: Real, excess: Real, at: Indices, *, curved: bool = False) -> list[Span | None]:
    """Return the stretch about each flat index `at` in which `excess` is not above zero.

    `excess` is (row, x), and each row has two NaNs at either end.
    """
    excess = excess.ravel()
    outside = np.flatnonzero(~(excess <= 0))
    first = outside[np.searchsorted(outside, at) + np.array([[-1], [0]])]
    near = first + np.multiply.outer([-2, -1, 0, 1], _OUTWARD)
    xs, ys = x[near % len(x)], excess.take(near, mode="wrap")
    (low, high), (below, above) = xs[1:3], ys[1:3]
    edge = low + (high - low) * below / (below - above)
    # The curve is a cubic, but never through a sample that lies beyond a null.
    is_used = np.array([ys[0] < 0, *np.isfinite(ys[1:3]), ys[3] > above])
    for _ in range(4 * curved):
        is_factor = is_used & (xs[:, None] != xs)
        basis = np.prod((edge - xs) / (xs[:, None] - xs), axis=1, where=is_factor)
        miss = np.sum(ys * basis, axis=0, where=is_used)
        low, below, high, above = np.where(
            miss <= 0, (edge, miss, high, above), (low, below, edge, miss)
        )
        edge = low + (high - low) * below / (below - above)
    is_open = np.isnan(ys[2])
    parts = (*np.where(is_open, xs[1], edge), is_open.any(0), first[1] - first[0] - 1)
    spans = map(Span, *(each.tolist() for each in parts))
    return [span if each <= 0 else None for span, each in zip(spans, excess[at], strict=True)]


@np.errstate(divide="ignore", invalid="ignore")
def top_of_lobe(x: Real, y: Real) -> Real:
    """Return the top of the parabola through three samples, (3, ...), if the middle is highest."""
    before, after = np.diff(y, axis=0) / np.diff(x, axis=0)
    bend = (after - before) / (x[2] - x[0])
    top = y[1] - (before + bend * (x[1] - x[0])) ** 2 / (4 * bend)
    is_top = (before >= 0) & (after <= 0) & (bend < 0)
    return np.asarray(np.where(is_top, np.minimum(top, y[1] * _MOST_ABOVE_A_SAMPLE), y[1]))


def directions_in(angle_deg: Real) -> int:
    """Count a closed cut's samples, without a last one that repeats the first."""
    return len(angle_deg) - int(angle_deg[-1] - angle_deg[0] > 360 - SLACK_DEG)


def _laid_out(x: Real, values: Real, at: Indices, closed: bool) -> tuple[Real, Real, Indices]:
    """Return the arguments of `_spans`, from one index in each row. A closed cut is repeated."""
    if closed:
        x, values, at = np.concatenate([x - 360, x, x + 360]), np.tile(values, 3), at + len(x)
    padded = np.full((len(values) + 1, len(x) + 4), np.nan)
    padded[0, 2:-2], padded[1:, 2:-2] = x, values
    return padded[0], padded[1:], at + 2 + (len(x) + 4) * np.arange(len(values))


def _within_a_turn(span: Span | None) -> Span | None:
    return span._replace(low=-180.0, high=180.0) if span and span.extent > 720 else span


def half_power_spans(angle_deg: Real, level_db: Real, *, closed: bool = False) -> list[Span | None]:
    """Return the beam in each row of (row, angle)."""
    known_db = np.fmax(level_db, -1e300)
    amplitude = 10 ** ((level_db - known_db.max(1, keepdims=True)) / 20)
    count = directions_in(angle_deg) if closed else len(angle_deg)
    at = known_db.argmax(1) % count
    x, amplitude, at = _laid_out(angle_deg[:count], amplitude[:, :count], at, closed)
    near = at + np.arange(-1, 2)[:, None]
    before, peak, after = three = amplitude.ravel()[near]
    top = top_of_lobe(x[near % len(x)], three)
    top[top == 0] = np.nan
    spans = _spans(x, top[:, None] * 0.5**0.5 - amplitude, at, curved=True)
    # Two samples may straddle a much narrower beam, with its sidelobes beside them.
    for row in np.flatnonzero(peak**2 > before * after * 10 ** (MOST_CURVATURE_DB / 20)):
        if (span := spans[row]) and span.samples == 2 and not span.is_open:
            spans[row] = span._replace(samples=1)
    return list(map(_within_a_turn, spans))


def circular_spans(
    angle_deg: Real, level_db: Real, axial_ratio_db: Real, *, closed: bool = False
) -> list[Span | None]:
    """Return the stretch about each row's peak in which the wave is circular, if it is there."""
    has_peak = np.isfinite(level_db).any(1, keepdims=True)
    excess = np.where(has_peak, axial_ratio_db - CIRCULAR_DB, np.nan)
    peaks = np.fmax(level_db, -np.inf).argmax(1)
    return list(map(_within_a_turn, _spans(*_laid_out(angle_deg, excess, peaks, closed))))


def axial_ratio_bandwidth(frequency_hz: Real, axial_ratio_db: Real) -> Span | None:
    """Return the widest unbroken stretch in which the wave is circular."""
    both = with_breaks(np.array([frequency_hz, axial_ratio_db]), frequency_gaps(frequency_hz))
    x, ratio_db = np.pad(both, ((0, 0), (2, 2)), constant_values=np.nan)
    starts = np.flatnonzero(np.diff(ratio_db <= CIRCULAR_DB))[::2] + 1
    spans = filter(None, _spans(x, ratio_db - CIRCULAR_DB, starts))
    return max(spans, key=lambda each: each.extent, default=None)
