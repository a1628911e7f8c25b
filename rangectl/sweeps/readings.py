"""From a stage's raw sweeps to one reading for each port."""

import numpy as np

from rangectl.config.plan import Gate
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.frames import turn_deg
from rangectl.storage.stage import Stage, read_rows
from rangectl.sweeps import gate as gating
from rangectl.sweeps.gate import TimeGate

_SAMPLED_POSITIONS = 200


def _by_port(stage: Stage, values: np.ndarray) -> np.ndarray:
    """The mean over each port's sweeps, which are the second axis."""
    if stage.ports in ("A", "AB"):
        return values
    return np.stack([values[:, each].mean(1) for each in stage.sweeps_of_ports()], axis=1)


def port_readings(stage: Stage, rows: slice, gate: TimeGate | None = None) -> Complex:
    """(position, frequency, port): averaged, under exp(+jωt), and gated."""
    values = _by_port(stage, stage.read(rows))
    if stage.setup.phase_reversed:
        values = values.conj()
    with np.errstate(invalid="ignore"):
        return np.moveaxis(gate.apply(values) if gate else values, 1, -1)


def port_times_s(stage: Stage, rows: slice) -> Real:
    """(position, port). NaN where it is not known."""
    return _by_port(stage, read_rows(stage.sweep_time_s, rows))


def port_skew_deg(stage: Stage, rows: slice, stack: str = "azimuth-over-elevation") -> Real | None:
    """(position, 2): how far each port saw the field turned, beyond the position's own angles.

    An axis that moves between the two readings stops a little differently each time. None where
    every reading shows no such difference.
    """
    if not stage.probe.reads_apart:
        return None
    probe, own_deg = stage.probe, stage.read_back_deg[rows][:, None]
    turned_deg = read_rows(stage.probe_read_back_deg, rows) - [*map(probe.probe_deg, stage.ports)]
    skew_deg = turn_deg(read_rows(stage.sweep_read_back_deg, rows), own_deg, stack)
    skew_deg += [*map(probe.extra_roll_deg, stage.ports)] - np.nan_to_num(turned_deg)
    skew_deg = _by_port(stage, np.nan_to_num((skew_deg + 180) % 360 - 180).round(9))
    return np.broadcast_to(skew_deg, (len(skew_deg), 2)) if skew_deg.any() else None


def sampled_rows(stage: Stage) -> list[int]:
    done = np.flatnonzero(stage.done)
    return list(done[:: len(done) // _SAMPLED_POSITIONS + 1])


def _traces(stage: Stage, rows: slice) -> Complex:
    """(position, port, frequency), with zeros where there is no reading."""
    return np.nan_to_num(np.moveaxis(port_readings(stage, rows), -1, 1))


def gate_for(stage: Stage, gate: Gate | None) -> TimeGate | None:
    """Centred, unless the plan says where, on the strongest arrival in the first whole series."""
    if gate is None:
        return None
    rows = next(each for each in stage.series_rows() if stage.done[each].all())
    return gating.design(gate, stage.frequency_hz, _traces(stage, rows))


def gate_for_scan(scan: Stage, gate: Gate | None) -> TimeGate | None:
    """With no standard to place it: by the strongest position, whose weaker port may be a null."""
    if gate is None:
        return None
    positions = (_traces(scan, slice(at, at + 1)) for at in sampled_rows(scan))
    strongest = max(positions, key=lambda each: float(power(each).sum()))
    return gating.design(gate, scan.frequency_hz, strongest.swapaxes(0, 1))


def gate_clipping(scan: Stage, calibration: Stage, gate: TimeGate) -> str:
    """Empty unless the gate, which the standard placed, cuts the antenna's own signal."""
    step_hz = float(np.diff(scan.frequency_hz).mean())
    antenna, standard = _delay_profile(scan), _delay_profile(calibration)
    standard = np.broadcast_to(standard, (2, standard.shape[-1]))
    return gating.clipping(gate, antenna, standard, step_hz)


def _delay_profile(stage: Stage) -> Real:
    each = (_traces(stage, slice(at, at + 1)) for at in sampled_rows(stage))
    return np.asarray(sum(gating.delay_profile(traces) for traces in each))
