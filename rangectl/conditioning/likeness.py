"""Telling whether sweeps hold a signal at all, and which way its phase runs."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from rangectl.conditioning.readings import mended_sweeps
from rangectl.model.frequencies import Frequencies
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.storage.stage import Stage

_MEAN_OVER_SCATTER = 4.0
_RAGGED_DB = 3.2
"""A ragged trace steps by this much between frequencies, on average. Noise gives 6 dB."""
_COHERENT = 0.6
_FEWEST_POINTS, CERTAIN_POINTS = 5, 9
_FEWEST_POSITIONS, _FINE_DEG = 30, 15.0
_LARGEST_STEP_DEG = 120.0
_LEAST_SLOPE_DEG = 10.0
"""The phase must turn this far over the whole sweep to show a delay."""


class NoiseOnly(NamedTuple):
    ports: str
    certain: bool
    why: str


def noise_ceiling(noise: Real, tries: int = 1) -> float:
    """Return the power over the band that so many readings of noise alone stay under."""
    return float(noise.sum() * (2 + (14 + 2 * np.log(tries)) / len(noise)))


def noise_only(stage: Stage, rows: list[int] | range) -> NoiseOnly | None:
    """Return the ports that show nothing but noise at all of these positions, if any do."""
    sweeps = np.nan_to_num([mended_sweeps(stage, each) for each in rows])
    groups, points = stage.sweeps_of_ports(), len(stage.frequency_hz)
    if min(map(len, groups)) > 1:
        noisy = [_repeats_differ(sweeps[:, each]) for each in groups]
        certain, why = True, "from one repeat to the next"
    elif points >= _FEWEST_POINTS:
        best = [sweeps[power(sweeps[:, each[0]]).sum(-1).argmax(), each[0]] for each in groups]
        noisy = [_is_ragged(each) and not _is_coherent(each, stage.frequency_hz) for each in best]
        # A room's echoes may make both ports ragged, but then in the same way.
        if len(best) == 2 and all(noisy) and not _is_ragged(best[0] / best[1]):
            return None
        certain, why = points >= CERTAIN_POINTS, "from one frequency to the next"
    else:
        return None
    ports = "".join(stage.channels[each[0]].port for each in compress(groups, noisy))
    return NoiseOnly(ports, certain, f"are uncorrelated {why}") if ports else None


def has_no_pattern(stage: Stage, powers: Real) -> bool:
    """Tell whether a fine scan's powers, (position, port), scatter as noise does.

    An antenna's levels follow their neighbours' or repeat, or else a narrow beam stands far out.
    """
    levels, steps = (
        np.nan_to_num(powers[stage.done]),
        np.diff(stage.commanded_deg[stage.done], 1, 0),
    )
    if (count := len(levels)) < _FEWEST_POSITIONS or np.median(np.abs(steps).max(1)) > _FINE_DEG:
        return False
    levels = levels[:, levels.sum(0).argmax()]
    scatter = levels / (levels.mean() or 1) - 1
    likeness = np.fft.irfft(power(np.fft.rfft(scatter, 2 * count)))[:count]
    is_random = np.abs(likeness[1:]).max() < min(0.5, 5 / np.sqrt(count)) * likeness[0]
    spread = scatter.std() * np.sqrt(len(stage.frequency_hz))
    return bool(is_random and spread > 0.7 and scatter.max() < np.log(count) + 4)


def _repeats_differ(sweeps: Complex) -> bool:
    """Return whether sweeps, (position, repeat, frequency), are mostly scatter."""
    scatter = np.var(sweeps, axis=1, ddof=1).sum() / sweeps.shape[1]
    return bool(power(sweeps.mean(1)).sum() < _MEAN_OVER_SCATTER * scatter)


def _is_ragged(trace: Complex) -> bool:
    """Return whether the level jumps as noise does. A steady slope or one null does not count."""
    if not trace.all():
        return False
    steps_db = np.diff(decibels(power(trace)))
    return bool(np.minimum(np.abs(steps_db - np.median(steps_db)), 12).mean() > _RAGGED_DB)


def _is_coherent(trace: Complex, frequency_hz: Real) -> bool:
    turns = [
        trace[part][1:] * trace[part][:-1].conj()
        for part in Frequencies(frequency_hz).even_stretches(_FEWEST_POINTS)
    ]
    alike = sum(abs(each.sum()) for each in turns)
    # Noise is that coherent by chance in a short sweep.
    least = max(_COHERENT, min(2.5 / np.sqrt(len(trace)), 0.9))
    return bool(alike > least * sum(np.abs(each).sum() for each in turns))


def mean_delay_s(trace: Complex, frequency_hz: Real) -> float | None:
    """Return the delay, negative if the phase rises; or None unless the phase runs steadily."""
    turns = trace[1:] * trace[:-1].conj()
    step_deg = float(np.angle(turns.sum(), deg=True))
    steady = abs(turns.sum()) > 0.8 * np.abs(turns).sum()
    if not (steady and _LEAST_SLOPE_DEG / len(turns) < abs(step_deg) < _LARGEST_STEP_DEG):
        return None
    return -step_deg / 360 / Frequencies(frequency_hz).step_hz
