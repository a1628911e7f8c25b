"""The evenly spaced stretches of a sweep. Only there can its delays be told apart."""

import numpy as np

from rangectl.config.sweep import ROUNDED_RTOL
from rangectl.polarization.ellipse import Real

_MOST_ROUNDING = 0.1
"""Of a step."""


def step_hz(frequency_hz: Real) -> float:
    return float((frequency_hz[-1] - frequency_hz[0]) / (len(frequency_hz) - 1))


def _slack_hz(frequency_hz: Real, steps_hz: Real | float) -> Real:
    return np.asarray(np.minimum(ROUNDED_RTOL * frequency_hz + 1, _MOST_ROUNDING * steps_hz))


def is_even(frequency_hz: Real) -> bool:
    """But for the rounding of frequencies that were written with six digits."""
    if len(frequency_hz) < 3:
        return False
    even = np.linspace(frequency_hz[0], frequency_hz[-1], len(frequency_hz))
    slack_hz = _slack_hz(frequency_hz[-1:], step_hz(frequency_hz))
    return bool((np.abs(frequency_hz - even) <= slack_hz).all())


def even_stretches(frequency_hz: Real, least: int) -> list[slice]:
    """Those of `least` points or more. They do not overlap."""
    if is_even(frequency_hz):
        return [slice(0, len(frequency_hz))] if len(frequency_hz) >= least else []
    steps = np.diff(frequency_hz)
    alike = np.abs(np.diff(steps)) <= 2 * _slack_hz(frequency_hz[2:], steps[1:])
    stretches: list[slice] = []
    for first, end in np.flatnonzero(np.diff(alike, prepend=False, append=False)).reshape(-1, 2):
        part = slice(max(int(first), stretches[-1].stop if stretches else 0), int(end) + 2)
        if part.stop - part.start >= least and is_even(frequency_hz[part]):
            stretches.append(part)
    return stretches
