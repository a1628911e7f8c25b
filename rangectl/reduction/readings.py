"""From a stage's raw sweeps to one reading for each port, and the noise in it."""

import numpy as np

from rangectl.config.plan import Gate, Uncertainty
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.uncertainty import K95
from rangectl.reduction import gate as gating
from rangectl.reduction.gate import TimeGate
from rangectl.storage.run import Stage

_NOISE_POSITIONS = 200
_NOISE_SAMPLES = 300
"""Neighbouring frequencies are pooled until there are this many, which fixes noise to 3%."""


def _sweeps_of_ports(stage: Stage) -> list[list[int]]:
    return [
        [index for index, each in enumerate(stage.ports) if each == port]
        for port in sorted(set(stage.ports))
    ]


def port_readings(stage: Stage, rows: slice, gate: TimeGate | None = None) -> Complex:
    """(position, frequency, port): averaged, under exp(+jωt), and gated."""
    values = stage.read(rows)
    if stage.ports not in ("A", "AB"):
        values = np.stack([values[:, each].mean(1) for each in _sweeps_of_ports(stage)], axis=1)
    if stage.setup.get("phase sign") == "reversed":
        values = values.conj()
    with np.errstate(invalid="ignore"):
        return np.moveaxis(gate.apply(values) if gate else values, 1, -1)


def gate_for(stage: Stage, gate: Gate | None) -> TimeGate | None:
    """Centred, unless the plan says where, on the strongest arrival in the first whole series."""
    if gate is None:
        return None
    rows = next(each for each in stage.series_rows() if stage.done[each].all())
    return gating.design(gate, stage.frequency_hz, np.moveaxis(port_readings(stage, rows), -1, 1))


def sweep_noise(stage: Stage, stated: Uncertainty, fallback: Stage | None = None) -> Real | None:
    """The variance of one sweep, (frequency,): as stated, or from repeats. None if unknown."""
    if stated.noise is not None:
        return np.full(len(stage.frequency_hz), 10 ** (stated.noise / 10))
    if (measured := _scatter(stage)) is not None:
        return measured
    if not (fallback and fallback.noise_bandwidth_hz and stage.noise_bandwidth_hz):
        return None
    measured = _scatter(fallback)
    scale = stage.noise_bandwidth_hz / fallback.noise_bandwidth_hz
    return None if measured is None else measured * scale


def reading_noise(stage: Stage, one_sweep: Real | None, gate: TimeGate | None) -> Real | None:
    """The variance of what `port_readings` returns."""
    if one_sweep is None:
        return None
    return one_sweep / stage.ports.count("A") * (gate.noise_gain if gate else 1.0)


def _scatter(stage: Stage) -> Real | None:
    ports, done = _sweeps_of_ports(stage), np.flatnonzero(stage.done)
    rows = done[:: len(done) // _NOISE_POSITIONS + 1]
    samples = len(rows) * (len(stage.ports) - len(ports))
    if not samples:
        return None
    squares = np.zeros(len(stage.frequency_hz))
    for row in rows:
        sweeps = stage.read(slice(row, row + 1))[0]
        for each in ports:
            squares += power(sweeps[each] - sweeps[each].mean(0)).sum(0)
    half = _NOISE_SAMPLES // samples // 2
    window, middle = np.ones(2 * half + 1), slice(half, half + len(squares))
    pooled = samples * np.convolve(np.ones(len(squares)), window)[middle]
    return np.asarray(np.convolve(squares, window)[middle] / pooled * _student(2 * pooled) ** 2)


def _student(freedom: Real) -> Real:
    """Student's t over the normal's 1.96 (Cornish and Fisher), so few samples widen intervals."""
    z = K95**2
    return 1 + (z + 1) / (4 * freedom) + (5 * z**2 + 16 * z + 3) / (96 * freedom**2)
