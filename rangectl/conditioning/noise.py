"""The noise in a stage's sweeps: as stated, from the scatter of repeats, or from their delays."""

import numpy as np

from rangectl.conditioning import delays
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.readings import mended_sweeps, sampled_rows
from rangectl.plan.uncertainty import Uncertainty
from rangectl.polarization.ellipse import Real, power
from rangectl.polarization.uncertainty import K95
from rangectl.storage.stage import Stage

_PROFILED_VALUES = 50_000
_NOISE_SAMPLES = 300
"""Neighbouring frequencies are pooled until there are this many, which fixes noise to 3%."""


def sweep_noise(stage: Stage, stated: Uncertainty, fallback: Stage | None = None) -> Real | None:
    """Return the variance of one sweep by frequency, or None if it is unknown."""
    known = known_noise(stage, stated, fallback)
    return estimated_noise(stage) if known is None else known


def known_noise(stage: Stage, stated: Uncertainty, fallback: Stage | None = None) -> Real | None:
    """Return the stated variance, unless there is none or repeats show clearly more."""
    measured = _scatter(stage)
    if measured is None and fallback and fallback.noise_bandwidth_hz and stage.noise_bandwidth_hz:
        scale = stage.noise_bandwidth_hz / fallback.noise_bandwidth_hz
        measured = None if (there := _scatter(fallback)) is None else there * scale
    if stated.noise is None:
        return measured
    given = np.full(len(stage.frequency_hz), 10 ** (stated.noise / 10))
    return given if measured is None else np.where(measured > 2 * given, measured, given)


def estimated_noise(stage: Stage) -> Real | None:
    """Return the variance at the delays where nothing arrives, if the sweep shows any."""
    stretches = delays.resolving_stretches(stage.frequency_hz)
    if not (stretches and stage.done.any()):
        return None
    rows, each = sampled_rows(stage), len(stage.channels) * len(stage.frequency_hz)
    rows = rows[:: len(rows) * each // _PROFILED_VALUES + 1]
    sweeps = np.concatenate([mended_sweeps(stage, at)[~stage.skipped[at]] for at in rows])
    sweeps, noise = sweeps[sweeps.any(-1)], np.full(len(stage.frequency_hz), np.nan)
    for part in stretches if sweeps.size else ():
        points = part.stop - part.start
        profiles = power(delays.by_delay(sweeps[:, part], delays.fft_size(2 * points)))
        if floor := delays.noise_floor(profiles, points):
            variance, samples = floor
            noise[part] = variance * _widening(2 * samples)
    if not (known := np.isfinite(noise)).any():
        return None
    return np.asarray(np.interp(stage.frequency_hz, stage.frequency_hz[known], noise[known]))


def reading_noise(stage: Stage, one_sweep: Real | None, gate: TimeGate | None) -> Real | None:
    """Return the variance of what `port_readings` returns."""
    if one_sweep is None:
        return None
    return one_sweep / len(stage.sweeps_of_ports()[0]) * (gate.noise_gain if gate else 1.0)


def _scatter(stage: Stage) -> Real | None:
    """Return the variance between repeats within one visit, where the probe has not turned."""
    repeats = [
        each
        for visit in stage.visits()
        for port in stage.sweeps_of_ports()
        if len(each := [index for index in port if visit.start <= index < visit.stop]) > 1
    ]
    squares, samples = np.zeros(len(stage.frequency_hz)), 0
    for row in sampled_rows(stage) if repeats else ():
        sweeps = mended_sweeps(stage, row)
        for each in repeats:
            if not stage.skipped[row, each[0]]:
                squares += power(sweeps[each] - sweeps[each].mean(0)).sum(0)
                samples += len(each) - 1
    if not samples:
        return None
    mean, counts = pooled(squares / samples, _NOISE_SAMPLES // samples // 2 * 2 + 1)
    return np.asarray(mean * _widening(2 * samples * counts))


def pooled(values: Real, width: int) -> tuple[Real, Real]:
    """Return a running mean over up to `width` frequencies, and how many went into each."""
    middle = slice(first := (width - 1) // 2, first + len(values))
    sums, counts = (np.convolve(e, np.ones(width))[middle] for e in (values, np.ones(len(values))))
    return sums / counts, counts


def _widening(freedom: Real | float) -> Real:
    """Return the factor on a variance by which Student's t widens an interval from few samples."""
    from scipy.special import stdtrit

    return np.asarray((stdtrit(freedom, 0.975) / K95) ** 2)
