"""Wild samples: a few in a trace that have nothing to do with their neighbours.

With its mean delay taken out, a sound trace has small differences from sample to sample. A short
run is wild if changing it alone takes away nearly all of the differences around it. A resonance or
a null, however narrow, also moves the samples beside it, and so is not taken for wild.
"""

import math
from functools import cache

import numpy as np

from rangectl.conditioning import prediction
from rangectl.model.arrays import Mask, stretches
from rangectl.model.frequencies import Frequencies
from rangectl.polarization.ellipse import Complex, Real

_FEWEST_POINTS = 9
_LEAST_MISS = 0.05
"""A wild sample is off by at least this share of the trace's level there."""
_LEAST_LEVEL = 0.03
"""Below this share of a position's strongest sweep, an error hardly changes a result."""
_FLANKS = {1: 3, 6: 9}
"""These orders of differences are tried, each with so many samples on both sides of a run. The
first order suits a trace with noise or echoes, and the sixth one that curves."""
_LEAST_FALL = {1: (1e4, *[1e5] * 6), 6: (250.0, 2.5e3, 2.5e4)}
"""By order, and then by the run's length, the differences' power must fall this many times."""
_MOST_IN_A_RUN = 4
"""A longer run must have sound samples between its wild ones."""
_LEFT_OVER_USUAL, _MISS_OVER_LEFT = 2.0, 6.0
"""In the first order it is enough to leave the usual differences, if the run is far above them."""
_PEAK_OVER_USUAL = 5.0
_JUMP_OVER_USUAL, _USUAL_OF = 6.0, 60


class Screen:
    """The screen finds and fills wild samples. Sweeps are (..., sweep, frequency) by position."""

    def __init__(self, frequency_hz: Real) -> None:
        self._stretches = Frequencies(frequency_hz).even_stretches(_FEWEST_POINTS)

    def wild(self, sweeps: Complex) -> Mask:
        """Return where the samples are wild. A trace that holds NaN has none."""
        wild = np.zeros(sweeps.shape, bool)
        for part in self._stretches:
            traces = sweeps[..., part]
            with np.errstate(invalid="ignore"):
                if (suspect := _has_jump(traces)).any():
                    wild[..., part][suspect] = _wild(traces[suspect], _least_level(traces, suspect))
        return wild

    def mended(self, sweeps: Complex, missing: Mask, *, refine: bool = True) -> Complex:
        """Bridge `missing` samples by straight lines. Refining them is slow, but follows echoes."""
        if not missing.any():
            return sweeps
        sweeps = sweeps.copy()
        for part in self._stretches:
            traces, holes = sweeps[..., part], missing[..., part]
            for at in map(tuple, np.argwhere(holes.any(-1) & ~holes.all(-1))):
                trace, known = np.where(holes[at], 0, traces[at]), np.flatnonzero(~holes[at])
                delay = _mean_delay(trace)
                trace = np.interp(range(len(trace)), known, (trace * delay.conj())[known]) * delay
                traces[at] = prediction.refined(trace, holes[at]) if refine else trace
        return sweeps


def _least_level(traces: Complex, chosen: Mask) -> Real:
    """Return a level for each chosen trace, by medians, which a wild sample cannot move."""
    positions = chosen.any(-1)
    level = np.fmax.reduce(np.median(np.abs(traces[positions]), -1), -1, keepdims=True)
    each = np.broadcast_to(level, chosen[positions].shape)[chosen[positions]]
    return np.asarray(_LEAST_LEVEL * each[:, None])


def _has_jump(traces: Complex) -> Mask:
    """Return which traces need the full test. This quick one clears nearly every sound trace."""
    before, after = traces[..., :-1], traces[..., 1:]
    turn = np.exp(1j * np.angle(np.vecdot(before, after)))
    jumps = np.abs(after - turn[..., None] * before)
    largest = jumps.max(-1)
    suspect = largest > _LEAST_MISS / 2 * np.abs(traces[..., ::2]).min(-1)
    if suspect.any():
        some = np.sort(jumps[suspect][:, :: max(jumps.shape[-1] // _USUAL_OF, 1)])
        suspect[suspect] = largest[suspect] > _JUMP_OVER_USUAL * some[:, some.shape[1] // 3]
    return np.asarray(suspect)


def _mean_delay(traces: Complex) -> Complex:
    """Return the phase that the mean delay gives each sample. Every step counts alike."""
    steps = traces[..., 1:] * traces[..., :-1].conj()
    mean = np.angle(np.exp(1j * np.angle(steps)).sum(-1, where=steps != 0, keepdims=True))
    usual = mean + np.median(np.angle(steps * np.exp(-1j * mean)), -1, keepdims=True)
    return np.asarray(np.exp(1j * usual * np.arange(traces.shape[-1])))


def _wild(traces: Complex, least_level: Real) -> Mask:
    """Return the wild samples of traces that are (trace, frequency)."""
    flat, wild = traces * _mean_delay(traces).conj(), np.zeros(traces.shape, bool)
    level = np.maximum(np.abs(flat), least_level)
    for order in (each for each, flank in _FLANKS.items() if flat.shape[-1] > 2 * flank):
        differences, middle = np.diff(flat, order), order // 2
        sizes = np.abs(differences)
        usual, beside = np.median(sizes, -1), np.pad(sizes, [(0, 0), (order + 3, order + 3)])
        # A run's differences stand above the usual ones, and above those on one side of them.
        floor = np.minimum(beside[:, : sizes.shape[1]], beside[:, -sizes.shape[1] :])
        floor = _PEAK_OVER_USUAL * np.maximum(floor, usual[:, None])
        least = _LEAST_MISS / 2 * math.comb(order, middle) * level[:, middle : middle - order]
        is_large = sizes > np.maximum(least, floor)
        for row in np.flatnonzero(is_large.any(-1)):
            for part in stretches(is_large[row]):
                peak = part.start + int(sizes[row, part].argmax())
                if found := _run_at(differences[row], order, peak, usual[row]):
                    run, misses = found
                    near = np.median(level[row, max(run.start - 4, 0) : run.stop + 4])
                    wild[row, run] |= misses > _LEAST_MISS * near
    return wild


@cache
def _effects(order: int, length: int, before: int, after: int) -> tuple[Real, Real]:
    """Return the differences that a run makes, with so many samples beside it; and the inverse."""
    effects = np.diff(np.eye(before + length + after), order, axis=0)[:, before : before + length]
    return effects, np.linalg.pinv(effects).astype(float)


def _run_at(differences: Complex, order: int, peak: int, usual: float) -> tuple[slice, Real] | None:
    """Return the shortest run that explains the differences about a peak, and its misses."""
    points = len(differences) + order
    # The first and the last difference also stand for the samples beyond their middles.
    low = peak + order // 2 if peak else 0
    high = peak + (order + 1) // 2 if peak < len(differences) - 1 else points - 1
    for length, ratio in enumerate(_LEAST_FALL[order], 1):
        for first in range(max(low - length + 1, 0), min(high, points - length) + 1):
            before, after = (min(n, _FLANKS[order]) for n in (first, points - first - length))
            effects, inverse = _effects(order, length, before, after)
            around = differences[first - before :][: len(effects)]
            misses = inverse @ around
            rest = around - effects @ misses
            whole, left = np.vdot(around, around).real, np.vdot(rest, rest).real
            rms, sizes = math.sqrt(left / (len(around) - length)), np.abs(misses)
            ends = min(sizes[0], sizes[-1])
            is_usual = order == 1 and rms < min(_LEFT_OVER_USUAL * usual, ends / _MISS_OVER_LEFT)
            stands_out = sizes > _MISS_OVER_LEFT * rms
            if (is_usual or whole > ratio * left) and stands_out.sum() <= _MOST_IN_A_RUN:
                sizes[~stands_out & is_usual] = 0
                return slice(first, first + length), sizes
    return None
