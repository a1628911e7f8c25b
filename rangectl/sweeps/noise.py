"""The noise in a stage's sweeps: as stated, or from the scatter of repeats."""

import numpy as np

from rangectl.config.plan import Uncertainty
from rangectl.polarization.ellipse import Real, power
from rangectl.polarization.uncertainty import K95
from rangectl.storage.stage import Stage
from rangectl.sweeps.gate import TimeGate
from rangectl.sweeps.readings import sampled_rows

_NOISE_SAMPLES = 300
"""Neighbouring frequencies are pooled until there are this many, which fixes noise to 3%."""


def sweep_noise(stage: Stage, stated: Uncertainty, fallback: Stage | None = None) -> Real | None:
    """The variance of one sweep, (frequency,). None if unknown.

    It is as stated, unless repeats show it to be clearly more.
    """
    measured = _scatter(stage)
    if measured is None and fallback and fallback.noise_bandwidth_hz and stage.noise_bandwidth_hz:
        scale = stage.noise_bandwidth_hz / fallback.noise_bandwidth_hz
        measured = None if (there := _scatter(fallback)) is None else there * scale
    if stated.noise is None:
        return measured
    given = np.full(len(stage.frequency_hz), 10 ** (stated.noise / 10))
    return given if measured is None else np.where(measured > 2 * given, measured, given)


def reading_noise(stage: Stage, one_sweep: Real | None, gate: TimeGate | None) -> Real | None:
    """The variance of what `port_readings` returns."""
    if one_sweep is None:
        return None
    return one_sweep / stage.ports.count("A") * (gate.noise_gain if gate else 1.0)


def _scatter(stage: Stage) -> Real | None:
    """Between repeats of a port within one visit, so that a turn of the probe adds nothing."""
    repeats = [
        each
        for visit in stage.visits()
        for port in stage.sweeps_of_ports()
        if len(each := [index for index in port if visit.start <= index < visit.stop]) > 1
    ]
    squares, samples = np.zeros(len(stage.frequency_hz)), 0
    for row in sampled_rows(stage) if repeats else ():
        sweeps = stage.read(slice(row, row + 1))[0]
        for each in repeats:
            if not stage.skipped[row, each[0]]:
                squares += power(sweeps[each] - sweeps[each].mean(0)).sum(0)
                samples += len(each) - 1
    if not samples:
        return None
    half = _NOISE_SAMPLES // samples // 2
    window, middle = np.ones(2 * half + 1), slice(half, half + len(squares))
    pooled = samples * np.convolve(np.ones(len(squares)), window)[middle]
    return np.asarray(np.convolve(squares, window)[middle] / pooled * _student(2 * pooled) ** 2)


def _student(freedom: Real) -> Real:
    """Student's t over the normal's 1.96 (Cornish and Fisher), so few samples widen intervals."""
    z = K95**2
    return 1 + (z + 1) / (4 * freedom) + (5 * z**2 + 16 * z + 3) / (96 * freedom**2)
