"""Telling a measured sweep from a computed one, by the noise beyond its last digit."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rangectl.formats.sweeps.traces import NumberFormat
from rangectl.polarization.ellipse import Real, decibels, power
from rangectl.recordings.recording import Recording

_LEAST_POINTS, _MOST_TERMS = 12, 24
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

    A computed sweep is smooth, or the sum of a few echoes, so its neighbours predict each point.
    The power shows that where the phase is rounded or missing. If its steps are too coarse for
    that, it still has the resonances and echoes of another sweep.
    """
    values = recording.sweeps[row, port, :2000]
    if len(values) < _LEAST_POINTS or not recording.heard[row, port]:
        return False
    values, terms = values / np.abs(values).max(), min(len(values) // 3, _MOST_TERMS)
    side = terms // 2
    ahead = sliding_window_view(values, terms + 1)
    around = sliding_window_view(power(values), 2 * side + 1)
    beside = around[:, :side] + around[:, :side:-1]
    noise = min(2 * _missed(ahead[:, :-1], ahead[:, -1]), _missed(beside, around[:, side]))
    levels = recording.levels.ravel()
    others = np.where(np.isclose(levels, recording.levels[row, port], 1e-6, 0), 0, levels)
    if others.any():
        other = np.abs(recording.sweeps.reshape(len(levels), -1)[others.argmax(), : len(values)])
        shapes = other[:, None] * np.vander(np.linspace(-1, 1, len(values)), min(terms, 6))
        noise = min(noise, 2 * _missed(shapes, np.abs(values)))
    return noise > max(_LEAST_NOISE, 1.5 * rounding(recording, row, port))


def _missed(known: Any, wanted: Any) -> float:
    """Return the error of the best linear prediction. The median passes over a segment's joins."""
    return float(np.median(np.abs(wanted - known @ np.linalg.lstsq(known, wanted, rcond=None)[0])))


def is_measured(recording: Recording) -> bool:
    """Tell whether the weakest, the middle or the strongest sweep holds noise."""
    heard = np.argwhere(recording.heard)[recording.levels[recording.heard].argsort()]
    return any(is_noisy(recording, *heard[at]) for at in (0, len(heard) // 2, -1))
