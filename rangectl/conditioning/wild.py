"""Wild samples: a few in a trace that have nothing to do with their neighbours.

With the trace's mean delay taken out, each sample is compared with the median of nine. A resonance
or a null, however narrow, also moves the samples beside it, and so is not taken for wild.
`spikes` finds those that lie on one.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rangectl.conditioning import prediction
from rangectl.conditioning.spikes import spikes
from rangectl.model.arrays import Mask
from rangectl.model.frequencies import Frequencies
from rangectl.polarization.ellipse import Complex, Real

_WINDOW = 9
_LONGEST_RUN = _WINDOW // 2
_LEAST_MISS = 0.05
"""Of the level there."""
_LEAST_LEVEL = 0.03
"""Of the position's strongest sweep. What happens further down hardly changes a result."""
_OVER_USUAL = 8.0
_OVER_FLANKS = 6.0
_FLANK = 3
_LEAST_PULL = 0.02
_SHORT_TRACE = 40
"""In one with fewer samples, a resonance's own skirts make up the usual miss."""
_JUMP_OVER_USUAL, _USUAL_OF = 6.0, 60


class Screen:
    """For sweeps at these frequencies, given as (..., sweep, frequency) by position."""

    def __init__(self, frequency_hz: Real) -> None:
        self._stretches = Frequencies(frequency_hz).even_stretches(_WINDOW)

    def wild(self, sweeps: Complex) -> Mask:
        """A trace that holds NaN has none."""
        wild = np.zeros(sweeps.shape, bool)
        for part in self._stretches:
            traces = sweeps[..., part]
            with np.errstate(invalid="ignore"):
                if (suspect := _has_jump(traces)).any():
                    wild[..., part][suspect] = _wild(traces[suspect], _least_level(traces, suspect))
        return wild

    def bridged(self, sweeps: Complex, missing: Mask) -> Complex:
        """With straight lines across the `missing` samples, in each even stretch."""
        return self._filled(sweeps, missing, _bridged)

    def mended(self, sweeps: Complex, missing: Mask) -> Complex:
        """The same by linear prediction, which is slower, and follows the echoes too."""
        return self._filled(sweeps, missing, lambda x, at: prediction.refined(_bridged(x, at), at))

    def _filled(
        self, sweeps: Complex, missing: Mask, fill: Callable[[Complex, Mask], Complex]
    ) -> Complex:
        if not missing.any():
            return sweeps
        sweeps = sweeps.copy()
        for part in self._stretches:
            traces, holes = sweeps[..., part], missing[..., part]
            for at in map(tuple, np.argwhere(holes.any(-1) & ~holes.all(-1))):
                traces[at] = fill(traces[at], holes[at])
        return sweeps


def _least_level(traces: Complex, chosen: Mask) -> Real:
    """(trace, 1). By medians, since a wild sample may hold most of a sweep's power."""
    positions = chosen.any(-1)
    level = np.fmax.reduce(np.median(np.abs(traces[positions]), -1), -1, keepdims=True)
    each = np.broadcast_to(level, chosen[positions].shape)[chosen[positions]]
    return np.asarray(_LEAST_LEVEL * each[:, None])


def _has_jump(traces: Complex) -> Mask:
    """A quick look, which nearly every sound trace passes."""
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
    """The phase that it gives each sample. Every step counts alike, however large its samples."""
    steps = traces[..., 1:] * traces[..., :-1].conj()
    mean = np.angle(np.exp(1j * np.angle(steps)).sum(-1, where=steps != 0, keepdims=True))
    usual = mean + np.median(np.angle(steps * np.exp(-1j * mean)), -1, keepdims=True)
    return np.asarray(np.exp(1j * usual * np.arange(traces.shape[-1])))


def _running_median(values: Real) -> Real:
    middle = np.sort(sliding_window_view(values, _WINDOW, -1), -1)[..., _WINDOW // 2]
    return np.pad(middle, [(0, 0), (_WINDOW // 2, _WINDOW // 2)], "edge")


def _wild(traces: Complex, least_level: Real) -> Mask:
    """(trace, frequency)."""
    flat = traces * _mean_delay(traces).conj()
    expected = _running_median(flat.real) + 1j * _running_median(flat.imag)
    off = flat - expected
    usual = np.median(np.abs(off), -1, keepdims=True)
    least = _LEAST_MISS * np.maximum(np.abs(expected), least_level)
    wild = np.abs(off) > np.maximum(least, _OVER_USUAL * usual)
    for row in np.flatnonzero(wild.any(-1)):
        # A run that turns out to be sound is a flank of those beside it.
        while sound := _sound_runs(wild[row], flat[row], off[row], usual[row, 0]):
            for run in sound:
                wild[row, run] = False
    return np.asarray(wild | spikes(flat, least))


def _sound_runs(suspect: Mask, flat: Complex, off: Complex, usual: float) -> list[slice]:
    """`off` is each sample's miss, and `usual` their median size."""
    miss, steps = np.abs(off), np.abs(np.diff(flat, append=flat[-1])) / np.sqrt(2)
    rough = np.maximum(miss, steps * ~np.append(suspect[1:], False)) * ~suspect
    sound, least_pull = [], usual * (1.5 if len(off) < _SHORT_TRACE else 4)
    for first, end in np.flatnonzero(np.diff(suspect, prepend=False, append=False)).reshape(-1, 2):
        flanks, size = rough[max(first - _FLANK, 0) : end + _FLANK].max(), miss[first:end].min()
        # A resonance narrower than a step pulls its two neighbours opposite ways.
        pull = -(off[first - 1] * off[end].conj()).real if first and end < len(off) else 0.0
        is_resonance = pull > max(least_pull, _LEAST_PULL * size) ** 2
        if end - first > _LONGEST_RUN or size <= _OVER_FLANKS * flanks or is_resonance:
            sound.append(slice(first, end))
    return sound


def _bridged(trace: Complex, missing: Mask) -> Complex:
    """By straight lines, with the mean delay taken out."""
    trace, at = np.where(missing, 0, trace), np.arange(len(trace))
    delay = _mean_delay(trace)
    return np.asarray(np.interp(at, at[~missing], (trace * delay.conj())[~missing]) * delay)
