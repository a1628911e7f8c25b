"""Telling a measured sweep from a computed one, by the noise beyond its last digit."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rangectl.formats.sweeps.traces import NumberFormat
from rangectl.polarization.ellipse import Real, decibels, power
from rangectl.recordings.recording import Recording

_LEAST_POINTS, _MOST_TERMS = 12, 12
_LEAST_NOISE = 5e-5
"""A solver's own rounding stays below this share of the power."""


def _last_digit(numbers: Real) -> float:
    """Return the size of the last digit to which the largest of some numbers were written."""
    top = 10.0 ** np.floor(np.log10(np.abs(numbers).max() or 1))
    large = numbers[np.abs(numbers) >= top] / top
    return float(top / 10 ** next((n for n in range(9) if _are_whole(large * 10**n)), 9))


def _are_whole(numbers: Real) -> bool:
    return bool(np.allclose(numbers, numbers.round(), 0, 1e-4))


def rounding(recording: Recording, row: Any, port: Any) -> float:
    """Return the step in which a sweep's magnitudes were written, as a share of the largest."""
    values, written = recording.sweeps[row, port], recording.origin(row, port).format
    if written is NumberFormat.DB:
        return _last_digit(decibels(power(values[values != 0]))) * float(np.log(10)) / 20
    parts = np.r_[values.real, values.imag] if written is NumberFormat.RI else np.abs(values)
    return float(_last_digit(parts) / np.abs(values).max())


def is_noisy(recording: Recording, row: Any, port: Any) -> bool:
    """Tell whether a sweep surely holds noise. A short one cannot show it.

    The power of a computed sweep is smooth, or rippled by a few echoes, so the points on either
    side of each one predict it.
    """
    levels = power(recording.sweeps[row, port])[:2000]
    if len(levels) < _LEAST_POINTS or not recording.heard[row, port]:
        return False
    side = min(len(levels) // 6, _MOST_TERMS)
    windows = sliding_window_view(levels / levels.max(), 2 * side + 1)
    beside = windows[:, :side] + windows[:, :side:-1]
    missed = windows[:, side] - beside @ np.linalg.lstsq(beside, windows[:, side], rcond=None)[0]
    # The median passes over the joins of a sweep in segments.
    noise = np.median(np.abs(missed))
    return bool(noise > max(_LEAST_NOISE, 1.5 * rounding(recording, row, port)))


def is_measured(recording: Recording) -> bool:
    """Tell whether the weakest, the middle or the strongest sweep holds noise."""
    heard = np.argwhere(recording.heard)[recording.levels[recording.heard].argsort()]
    return any(is_noisy(recording, *heard[at]) for at in (0, len(heard) // 2, -1))
