"""From a stage's raw sweeps to one reading for each port."""

from typing import NamedTuple

import numpy as np

from rangectl.conditioning import gate as gating
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.gate_check import WIDER
from rangectl.conditioning.motion.on_grid import GriddedSweeps, MotionErrors
from rangectl.conditioning.motion.stencil import Interpolated
from rangectl.conditioning.wild import Screen
from rangectl.model.arrays import Mask
from rangectl.plan.plan import Gate
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.frames import turn_deg, wrap_deg
from rangectl.storage.stage import Stage, read_rows

_SAMPLED_POSITIONS = 200
_STRONGEST_POSITIONS = 6
_KEPT_OF_A_STANDARD, _KEPT_OF_A_BACK_LOBE = 0.25, 1e-4
"""The least share of the power that a gate must pass."""


class Readings(NamedTuple):
    values: Complex
    """(position, frequency, port)."""
    wild: Mask
    """(position, frequency): where a sweep has a wild sample."""
    gated: tuple[Complex, ...] = ()
    """(position, port, frequency): as the gate leaves them, and as a wider one would."""
    motion: MotionErrors | None = None


def _by_port(stage: Stage, values: np.ndarray) -> np.ndarray:
    """The mean over each port's sweeps, which are the second axis."""
    if stage.ports in ("A", "AB"):
        return values
    return np.stack([values[:, each].mean(1) for each in stage.sweeps_of_ports()], axis=1)


def _screened(
    stage: Stage, rows: slice, *, mend: bool
) -> tuple[Complex, Mask, Interpolated | None]:
    made = None
    if isinstance(stage.sweeps, GriddedSweeps):
        made, wild = stage.sweeps.screened(rows, mend=mend)
        sweeps = made.values
    else:
        sweeps, screen = stage.read(rows), Screen(stage.frequency_hz)
        wild = screen.wild(sweeps)
        sweeps = screen.mended(sweeps, wild) if mend else sweeps
    return sweeps.conj() if stage.setup.phase_reversed else sweeps, wild, made


def _errors(stage: Stage, rows: slice, made: Interpolated, gate: TimeGate | None) -> MotionErrors:
    def as_readings(values: Complex) -> Complex:
        values = _by_port(stage, values.conj() if stage.setup.phase_reversed else values)
        with np.errstate(invalid="ignore"):
            return gate.apply(values.astype(complex)) if gate else values

    one, other = (power(as_readings(each)) for each in made.misses)
    gridded: GriddedSweeps = stage.sweeps
    noise = _by_port(stage, made.noise_in_miss)
    return gridded.errors(rows, as_readings(made.slope), (one + other) / 2, noise)


def mended_sweeps(stage: Stage, row: int) -> Complex:
    """(sweep, frequency): under exp(+jωt), with each wild sample worked out from the others."""
    return np.asarray(_screened(stage, slice(row, row + 1), mend=True)[0][0])


def port_readings(
    stage: Stage, rows: slice, gate: TimeGate | None = None, *, mend: bool = False
) -> Readings:
    """Averaged, under exp(+jωt), and gated. Wild samples stay, unless a gate would spread them."""
    sweeps, wild, made = _screened(stage, rows, mend=mend or gate is not None)
    values = _by_port(stage, sweeps)
    with np.errstate(invalid="ignore"):
        gated = tuple(gate.apply_with(values, WIDER)) if gate else ()
    values = np.moveaxis(gated[0] if gate else values, 1, -1)
    motion = _errors(stage, rows, made, gate) if made else None
    return Readings(values, np.asarray(wild.any(1)), gated, motion)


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
    skew_deg = _by_port(stage, np.nan_to_num(wrap_deg(skew_deg)).round(9))
    return np.broadcast_to(skew_deg, (len(skew_deg), 2)) if skew_deg.any() else None


def sampled_rows(stage: Stage) -> list[int]:
    done = np.flatnonzero(stage.done)
    return list(done[:: len(done) // _SAMPLED_POSITIONS + 1])


def strongest_rows(scan: Stage) -> list[int]:
    """A few, the strongest first. Of a large scan, only some and the straightest are looked at."""
    off_axis = np.where(scan.done, np.abs(wrap_deg(scan.commanded_deg[:, :2])).sum(1), 999)
    rows = list(dict.fromkeys([int(off_axis.argmin()), *map(int, sampled_rows(scan))]))
    if len(rows) > 1:
        # Roots are summed, so that one wild sample has little say.
        rows.sort(key=lambda at: -np.nansum(np.sqrt(np.abs(scan.read(slice(at, at + 1))))))
    return rows[:_STRONGEST_POSITIONS]


def port_traces(stage: Stage, rows: list[int] | range) -> Complex:
    """(position, port, frequency): mended and ungated, with zeros where there is no reading."""
    sweeps = np.array([mended_sweeps(stage, each) for each in rows])
    return np.asarray(np.nan_to_num(_by_port(stage, sweeps)))


def first_series(stage: Stage) -> range:
    """The rows of the first that is whole."""
    rows = stage.whole_series()[0]
    return range(rows.start, rows.stop)


def gate_for(stage: Stage, gate: Gate | None) -> TimeGate | None:
    """Centred, unless the plan says where, on the strongest arrival in the first whole series."""
    if gate is None:
        return None
    traces = port_traces(stage, first_series(stage))
    return gating.design(gate, stage.frequency_hz, traces, _KEPT_OF_A_STANDARD)


def gate_for_scan(scan: Stage, gate: Gate | None) -> TimeGate | None:
    """With no standard to place it: by the strongest position, whose weaker port may be a null."""
    if gate is None:
        return None
    strongest = port_traces(scan, strongest_rows(scan)[:1]).swapaxes(0, 1)
    return gating.design(gate, scan.frequency_hz, strongest, _KEPT_OF_A_BACK_LOBE)
