"""Wild samples where a trace is not flat, as on a resonance or among strong echoes.

A high difference of a smooth trace is small. A sample is wild if changing it alone, or it and a
neighbour or two, takes away nearly all of that difference around it.
"""

from functools import cache

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.polarization.ellipse import Complex, Real, power

_ORDER = 6
_PEAK = 20.0
"""What a spike of 1 makes of that difference."""
_FLANK = 3
_TAKEN_AWAY = {1: 150.0, 2: 1500.0, 3: 15000.0}
"""By the run's length: how many times what is left."""
_MOST_RUNS = 4


@cache
def _fit(length: int, before: int, after: int) -> tuple[Real, Real]:
    """The differences that a run of spikes makes, with so many samples beside it; inverted too."""
    effects = np.diff(np.eye(before + length + after), _ORDER, axis=0)[:, before : before + length]
    return effects, np.linalg.pinv(effects).astype(float)


def spikes(flat: Complex, least: Real) -> Mask:
    """`flat` is (trace, frequency), with no mean delay. `least` is the miss that counts."""
    wild = np.zeros(flat.shape, bool)
    if flat.shape[-1] < 2 * (_ORDER + _FLANK) + 1:
        return wild
    differences = np.diff(flat, _ORDER)
    sizes = np.abs(differences)
    middle = slice(_ORDER // 2, -_ORDER // 2)
    large = sizes > np.maximum(
        _PEAK / 2 * least[:, middle], 5 * np.median(sizes, -1, keepdims=True)
    )
    for row in np.flatnonzero(large.any(-1)):
        left = sizes[row] * large[row]
        for _ in range(_MOST_RUNS):
            if not left[peak := int(left.argmax())]:
                break
            left[max(peak - _ORDER, 0) : peak + _ORDER + 1] = 0
            if explained := _run_at(differences[row], peak + _ORDER // 2):
                run, misses = explained
                wild[row, run] = np.abs(misses) > least[row, run]
    return wild


def _run_at(differences: Complex, near: int) -> tuple[slice, Complex] | None:
    """The shortest run that explains the differences about a sample, and each one's miss."""
    points, middle = len(differences) + _ORDER, _ORDER // 2
    # The first and the last difference also stand for the samples beyond their middles.
    low, high = near if near > middle else 0, near if near < points - 1 - middle else points - 1
    for length, ratio in _TAKEN_AWAY.items():
        for first in range(max(low - length + 1, 0), min(high, points - length) + 1):
            before, after = (min(n, _ORDER + _FLANK) for n in (first, points - first - length))
            effects, inverse = _fit(length, before, after)
            around = differences[first - before :][: len(effects)]
            misses = inverse @ around
            if power(around).sum() > ratio * power(around - effects @ misses).sum():
                return slice(first, first + length), misses
    return None
