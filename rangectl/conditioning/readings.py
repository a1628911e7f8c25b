"""From a stage's raw sweeps to one reading for each port."""

from collections.abc import Mapping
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
from rangectl.storage.stage import Stage, StageName, read_rows
from rangectl.system.errors import InputError

_SAMPLED_POSITIONS = 200
_STRONGEST_POSITIONS = 6
_WEAKEST_WITH_PHASE = 1e-6
_KEPT_OF_A_STANDARD, _KEPT_OF_A_BACK_LOBE = 0.25, 1e-4
"""A gate must pass at least this share of the power."""


class Readings(NamedTuple):
    values: Complex
    """The values are (position, frequency, port)."""
    wild: Mask
    """The mask is (position, frequency), and true where any sweep has a wild sample."""
    gated: tuple[Complex, ...] = ()
    """The gate and then the `WIDER` one leave these, each (position, port, frequency)."""
    motion: MotionErrors | None = None


def _by_port(stage: Stage, values: np.ndarray) -> np.ndarray:
    """Return the mean over each port's sweeps, which are the second axis."""
    if (groups := stage.sweeps_of_ports()) == [[each] for each in range(len(stage.channels))]:
        return values
    return np.stack([values[:, each].mean(1) for each in groups], axis=1)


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


def _motion_errors(
    stage: Stage, rows: slice, made: Interpolated, gate: TimeGate | None
) -> MotionErrors:
    """Return the errors of regridding, averaged and gated as the readings are."""

    def as_readings(values: Complex) -> Complex:
        values = _by_port(stage, values.conj() if stage.setup.phase_reversed else values)
        with np.errstate(invalid="ignore"):
            return gate.apply(values.astype(complex)) if gate else values

    one, other = (power(as_readings(each)) for each in made.misses)
    gridded: GriddedSweeps = stage.sweeps
    noise = _by_port(stage, made.noise_in_miss)
    return gridded.errors(rows, as_readings(made.slope), (one + other) / 2, noise)


def mended_sweeps(stage: Stage, row: int) -> Complex:
    """Return one position's (sweep, frequency) under exp(+jωt), with its wild samples mended."""
    return np.asarray(_screened(stage, slice(row, row + 1), mend=True)[0][0])


def port_readings(
    stage: Stage, rows: slice, gate: TimeGate | None = None, *, mend: bool = False
) -> Readings:
    """Average and gate sweeps, under exp(+jωt). Wild samples stay, unless `mend` or gated."""
    sweeps, wild, made = _screened(stage, rows, mend=mend or gate is not None)
    values = _by_port(stage, sweeps)
    with np.errstate(invalid="ignore"):
        gated = tuple(gate.apply_with(values, WIDER)) if gate else ()
    values = np.moveaxis(gated[0] if gate else values, 1, -1)
    motion = _motion_errors(stage, rows, made, gate) if made else None
    return Readings(values, np.asarray(wild.any(1)), gated, motion)


def port_times_s(stage: Stage, rows: slice) -> Real:
    """Return the time of each (position, port), or NaN where it is not known."""
    return _by_port(stage, read_rows(stage.sweep_time_s, rows))


def port_skew_deg(stage: Stage, rows: slice, stack: str = "azimuth-over-elevation") -> Real | None:
    """Return how far each (position, port) saw the field turned, beyond the position's angles.

    An axis that moves between the two readings stops a little differently each time. The result is
    None if no reading shows such a difference.
    """
    if not stage.probe.reads_apart:
        return None
    probe, ports = stage.probe, [each.port for each in stage.channels]
    turned_deg = read_rows(stage.probe_read_back_deg, rows) - [*map(probe.probe_deg, ports)]
    own_deg = stage.read_back_deg[rows][:, None]
    skew_deg = turn_deg(read_rows(stage.sweep_read_back_deg, rows), own_deg, stack)
    skew_deg += [*map(probe.extra_roll_deg, ports)] - np.nan_to_num(turned_deg)
    skew_deg = _by_port(stage, np.nan_to_num(wrap_deg(skew_deg)).round(9))
    return np.broadcast_to(skew_deg, (len(skew_deg), 2)) if skew_deg.any() else None


def sampled_rows(stage: Stage) -> list[int]:
    done = np.flatnonzero(stage.done)
    return list(done[:: len(done) // _SAMPLED_POSITIONS + 1])


def strongest_rows(scan: Stage) -> list[int]:
    """Return a few rows, the strongest first, from a sample and the one nearest boresight."""
    off_axis = np.where(scan.done, scan.positions.theta_deg, np.inf)
    rows = list(dict.fromkeys([int(off_axis.argmin()), *map(int, sampled_rows(scan))]))
    if len(rows) > 1:
        # Roots are summed, so that one wild sample has little say.
        rows.sort(key=lambda at: -np.nansum(np.sqrt(np.abs(scan.read(slice(at, at + 1))))))
    return rows[:_STRONGEST_POSITIONS]


def port_traces(stage: Stage, rows: list[int] | range) -> Complex:
    """Return (position, port, frequency), mended and ungated, with zeros for no reading."""
    sweeps = np.array([mended_sweeps(stage, each) for each in rows])
    return np.asarray(np.nan_to_num(_by_port(stage, sweeps)))


def first_series(stage: Stage) -> range:
    """Return the rows of the first series that is whole."""
    rows = stage.whole_series()[0]
    return range(rows.start, rows.stop)


def lacks_phase(stage: Stage) -> bool:
    """Tell whether recorded sweeps are magnitudes: a strong one has one phase throughout."""
    if stage.setup.is_live or len(stage.frequency_hz) < 2 or not stage.done.any():
        return False
    traces = np.nan_to_num(stage.read(sampled_rows(stage))).reshape(-1, len(stage.frequency_hz))
    traces = traces[(level := power(traces).sum(-1)) > _WEAKEST_WITH_PHASE * level.max()]
    return bool((np.abs(np.angle(traces * traces[:, :1].conj())).max(-1) < 1e-3).any())


def require_phase(stages: Mapping[StageName, Stage]) -> None:
    """Refuse to gate magnitudes. That would give their mean, which the echoes raise."""
    for name in (each for each, stage in stages.items() if lacks_phase(stage)):
        raise InputError(
            f"a gate needs phase, and the {name.replace('_', '-')} sweeps have none. Leave the "
            "gate out, or save the sweeps with their phase"
        )


def gate_for(stage: Stage, gate: Gate | None) -> TimeGate | None:
    """Centre a gate on the first whole series' strongest arrival, unless the plan says where."""
    if gate is None:
        return None
    traces = port_traces(stage, first_series(stage))
    return gating.design(gate, stage.frequency_hz, traces, _KEPT_OF_A_STANDARD)


def gate_for_scan(scan: Stage, gate: Gate | None) -> TimeGate | None:
    """Centre a gate with no standard, on the strongest position. Its weaker port may be a null."""
    if gate is None:
        return None
    strongest = port_traces(scan, strongest_rows(scan)[:1]).swapaxes(0, 1)
    return gating.design(gate, scan.frequency_hz, strongest, _KEPT_OF_A_BACK_LOBE)
