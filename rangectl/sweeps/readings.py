"""From a stage's raw sweeps to one reading for each port, and the noise in it."""

import numpy as np

from rangectl.config.plan import Gate, Uncertainty
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.uncertainty import K95
from rangectl.storage.run import Stage
from rangectl.sweeps import gate as gating
from rangectl.sweeps.gate import TimeGate

_SAMPLED_POSITIONS = 200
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


def gate_clipping(scan: Stage, calibration: Stage, gate: TimeGate) -> str:
    """Empty unless the gate, which the standard placed, cuts the antenna's own signal."""
    step_hz = float(np.diff(scan.frequency_hz).mean())
    return gating.clipping(gate, _delay_profile(scan), _delay_profile(calibration), step_hz)


def _delay_profile(stage: Stage) -> Real:
    each = (np.moveaxis(port_readings(stage, slice(at, at + 1)), -1, 1) for at in _sample(stage))
    return np.asarray(sum(np.nan_to_num(gating.delay_profile(readings)) for readings in each))


def _sample(stage: Stage) -> list[int]:
    done = np.flatnonzero(stage.done)
    return list(done[:: len(done) // _SAMPLED_POSITIONS + 1])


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
    ports, rows = _sweeps_of_ports(stage), _sample(stage)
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
