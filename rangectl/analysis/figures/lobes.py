"""The highest sidelobe of a cut."""

from typing import NamedTuple

import numpy as np

from rangectl.analysis.widths import Span, once_round, top_of_lobe
from rangectl.model.findings import Finding, note
from rangectl.polarization.ellipse import Real

_PROMINENCE_DB = 1.0
_ROUNDING = 1e-5
"""Of the peak's amplitude."""
_NOISE_SIGMAS = 6.0
_FOURTH_DIFFERENCE = 0.6745 * 70**0.5
"""Its median size, for white noise of unit deviation."""
_SAMPLES_TO_SHOW_NOISE = 4
_AS_HIGH = 10 ** (-0.5 / 20)


class Sidelobe(NamedTuple):
    level_db: float
    """Against the peak. NaN if none was found."""
    why_not: Finding | None = None
    ceiling_db: float = np.nan
    """With none found: the level at which the main lobe leaves the cut, if it has only that."""


class _Prominence(NamedTuple):
    ratio: float
    floor: float

    @classmethod
    def of(cls, amplitude: Real, in_beam: int) -> "_Prominence":
        """A pattern's power is smooth, so its fourth differences show the noise."""
        rise_db, floor = _PROMINENCE_DB, _ROUNDING
        if in_beam >= _SAMPLES_TO_SHOW_NOISE and len(amplitude) > 2 * _SAMPLES_TO_SHOW_NOISE:
            local = np.maximum(np.convolve(amplitude, np.ones(5) / 5, "valid"), _ROUNDING)
            noise = np.abs(np.diff(amplitude**2, 4)) / (2 * local * _FOURTH_DIFFERENCE)
            floor += _NOISE_SIGMAS * float(np.median(noise))
            if (strong := local > 0.5).sum() >= 2 * _SAMPLES_TO_SHOW_NOISE:
                share = float(np.median(noise[strong] / local[strong]))
                rise_db = max(rise_db, _NOISE_SIGMAS * 20 * np.log10(1 + share))
        return cls(10 ** (rise_db / 20), floor)

    def first_minimum(self, outward: Real) -> int | None:
        """From a peak, past its half-power point. None if the level never rises again."""
        lowest = np.minimum.accumulate(outward)
        rises = (outward > lowest * self.ratio + self.floor) & (lowest < outward[0] * 0.5**0.5)
        return int(outward[: rises.argmax()].argmin()) if rises.any() else None


def _highest(angle_deg: Real, amplitude: Real) -> float:
    """Of the local maxima between the ends; zero if there is none."""
    inner = amplitude[1:-1]
    tops = np.flatnonzero((inner > amplitude[:-2]) & (inner >= amplitude[2:])) + 1
    tops = tops[np.argsort(-amplitude[tops])[:3]]
    return max((top_of_lobe(angle_deg, amplitude, int(at)) for at in tops), default=0.0)


def _between_peaks(angle_deg: Real, amplitude: Real, prominence: _Prominence) -> float:
    first, last = (prominence.first_minimum(amplitude[::way]) for way in (1, -1))
    if first is None or last is None:
        return 0.0
    beyond = slice(first, len(amplitude) - last)
    return _highest(angle_deg[beyond], amplitude[beyond])


def _decibels(amplitude: float) -> float:
    return float(20 * np.log10(amplitude)) if amplitude else -np.inf


def _of_closed(
    angle_deg: Real, amplitude: Real, prominence: _Prominence, has_twin: bool
) -> Sidelobe:
    """The cut begins at its peak."""
    angle_deg, amplitude = np.r_[angle_deg, angle_deg[0] + 360], np.r_[amplitude, amplitude[0]]
    behind = int(np.abs(angle_deg - angle_deg[0] - 180).argmin())
    arcs = [slice(behind + 1), slice(behind, None)] if has_twin else [slice(None)]
    if best := max(_between_peaks(angle_deg[arc], amplitude[arc], prominence) for arc in arcs):
        peak = top_of_lobe(np.r_[angle_deg[-2] - 360, angle_deg[:2]], amplitude[[-2, 0, 1]], 1)
        return Sidelobe(_decibels(best / peak))
    return Sidelobe(np.nan, note("no-sidelobe", "there is no sidelobe"), -np.inf)


def _of_open(angle_deg: Real, amplitude: Real, prominence: _Prominence) -> Sidelobe:
    at, best, rising = int(amplitude.argmax()), 0.0, 0.0
    for side in (slice(at, None), slice(at, None, -1)):
        if (first := prominence.first_minimum(outward := amplitude[side])) is not None:
            best = max(
                best, _highest(np.abs(angle_deg[side] - angle_deg[at])[first:], outward[first:])
            )
            rising = max(rising, outward[-1])
    peak = top_of_lobe(angle_deg, amplitude, at)
    if rising * _AS_HIGH > best:
        text = f"the highest is still rising at the end of the cut, at {_decibels(rising):.1f} dB"
        return Sidelobe(np.nan, note("sidelobe-at-edge", text))
    if best:
        return Sidelobe(_decibels(max(best, rising) / peak))
    ceiling_db = _decibels(max(amplitude[0], amplitude[-1]))
    return Sidelobe(np.nan, note("no-sidelobe", "there is no sidelobe within the scan"), ceiling_db)


def sidelobe(
    angle_deg: Real, level_db: Real, beam: Span, *, closed: bool = False, has_twin: bool = False
) -> Sidelobe:
    """The highest local maximum beyond the first minima of the beam, which has a width.

    With `has_twin`, the lobe straight behind is a second main lobe, as in a dipole.
    """
    peak = int(np.nanargmax(level_db))
    amplitude = 10 ** ((level_db - level_db[peak]) / 20)
    if closed:
        angle_deg, amplitude = once_round(angle_deg, amplitude, peak)
    # One sample that is missing cannot hide a lobe that the step would show.
    kept = ~(np.isnan(amplitude) & np.isfinite(np.roll(amplitude, 1) + np.roll(amplitude, -1)))
    kept |= np.isnan(angle_deg)
    angle_deg, amplitude = angle_deg[kept], amplitude[kept]
    if closed and (missing := np.isnan(amplitude)).any():
        (angle_deg, amplitude), closed = once_round(angle_deg, amplitude, missing.argmax()), False
    known = np.flatnonzero(np.isfinite(amplitude))
    if len(known) <= np.ptp(known):
        return Sidelobe(np.nan, note("results-missing", "results are missing along the cut"))
    angle_deg, amplitude = angle_deg[known], amplitude[known]
    prominence = _Prominence.of(amplitude, beam.samples)
    if closed:
        return _of_closed(angle_deg, amplitude, prominence, has_twin)
    return _of_open(angle_deg, amplitude, prominence)
