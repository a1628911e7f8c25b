"""A scan taken in motion, as the stepped scan that it stands for. Sweeps are read as needed."""

import contextlib
import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rangectl.conditioning.motion.aliasing import AliasTest
from rangectl.conditioning.motion.lag import Lag, combined, measured_lag
from rangectl.conditioning.motion.row import MovingRow, Placed
from rangectl.conditioning.motion.stencil import Interpolated, Stencil
from rangectl.conditioning.motion.track import TooFewReadings
from rangectl.conditioning.wild import Screen
from rangectl.model.arrays import Indices, Mask
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage.motion import MotionLog
from rangectl.storage.run import Run
from rangectl.storage.stage import NO_READING, Stage, read_rows

_LEAST_WEIGHT = 0.05
"""A wild sample that counts for less in a position does not flag it."""


class MotionErrors(NamedTuple):
    """Each of these errors is zero for what was taken at rest."""

    slope: Complex
    miss: Real
    noise_in_miss: Real
    """These three are (position, port, frequency), and as in `Interpolated`. A miss is a power."""
    common_deg2: Real
    apart_deg2: Real
    """Each position's angle has these variances, for both ports together and for each by itself."""
    step_deg: Real
    misfit: float = 0.0
    """A position taken both ways differed by this share of its power."""


@dataclass(frozen=True, eq=False)
class _GriddedRow:
    positions: slice
    sweeps: slice
    placed: Placed
    covered: Mask
    windows: Indices
    differs_at_rest: bool
    """The row is so unlike its sweep at rest that none of it can be trusted, as when aliased."""


def _read(scan: Stage, positions: slice, sweeps: slice, own: slice) -> Complex:
    rows = slice(positions.start + own.start, positions.start + own.stop)
    return np.asarray(read_rows(scan.sweeps, rows)[:, sweeps])


class GriddedSweeps:
    """This stands in for a scan's `sweeps`, and interpolates each position as it is read."""

    def __init__(self, scan: Stage, motion: MotionLog) -> None:
        self.axis, self.shape = motion.axis, scan.sweeps.shape
        self.column = [each.name for each in scan.positions.axes].index(motion.axis)
        self.moved = motion.moved(scan)
        self.in_gap = self.moved.copy()
        """Each (position, sweep) here was taken in motion, with no sweeps near on both sides."""
        self.common_deg2, self.apart_deg2, self.step_deg = np.zeros((3, len(scan)))
        self.done = scan.done
        self._scan, self._screen = scan, Screen(scan.frequency_hz)
        self._alias_test, self._positions = AliasTest(scan.frequency_hz), np.arange(len(scan))
        times_s = np.where(self.moved, read_rows(scan.sweep_time_s, slice(None)), np.nan)
        rows = []
        for number, (positions, sweeps) in enumerate(motion.places()):
            if self.moved[positions, sweeps].any():
                targets_deg = scan.positions.values[positions, self.column]
                read = partial(_read, scan, positions, sweeps)
                record = motion.record(number)
                row = MovingRow(record, targets_deg, times_s[positions, sweeps], read)
                with contextlib.suppress(TooFewReadings):
                    rows.append((positions, sweeps, row, measured_lag(row)))
        self.lag = combined([lag for *_, lag in rows if lag])
        self.rows: list[_GriddedRow] = []
        for each in rows:
            with contextlib.suppress(TooFewReadings):
                self._add(*each)
        spans = [(each.positions.start, each.positions.stop) for each in self.rows]
        self._spans = np.reshape(spans, (-1, 2))

    def _add(self, positions: slice, sweeps: slice, row: MovingRow, own: Lag | None) -> None:
        timing, sigma = self.lag[:2]
        placed = Placed(row, row.track(timing.lag_s, timing.lag_s), timing)
        delay_s, of_delay = placed.delays()
        placed = replace(placed, delay_s=delay_s)
        covered, windows = placed.windows(row.targets_deg)
        covered &= self.moved[positions, sweeps.start]
        self.in_gap[positions, sweeps] &= ~covered[:, None]
        if not covered.any():
            return
        differs_at_rest = own is not None and not own.is_sound
        self.rows.append(_GriddedRow(positions, sweeps, placed, covered, windows, differs_at_rest))
        stencil = Stencil(windows[covered], placed.nodes_deg, row.targets_deg[covered])
        shares = (stencil.weights**2).max(-1).swapaxes(1, 2)
        nearest = np.take_along_axis(stencil.cycles, shares.sum(-1).argmax(1)[:, None], 1)[:, 0]
        speed2, middles_s = placed.speed[nearest] ** 2, placed.middles_s[nearest]
        by_sweep_s = row.from_middle_s.mean(1)
        apart_s = np.ptp(middles_s[0] + by_sweep_s)
        common, apart = placed.track.variance(middles_s.mean(1), apart_s)
        if sweeps.stop - sweeps.start < self.shape[1]:  # The other port has a row of its own.
            apart = 2 * common
        common += speed2 * (sigma.lag_s**2 + sigma.stretch**2 * row.from_middle_s.var(1).mean())
        apart = apart / 2 + speed2 * sigma.stretch**2 * by_sweep_s.var()
        apart += speed2 * (shares * of_delay[stencil.cycles]).sum(1).max(-1)
        self.step_deg[positions][covered] = row.step_deg
        for whole, part in ((self.common_deg2, common), (self.apart_deg2, apart)):
            whole[positions][covered] = np.maximum(whole[positions][covered], part)

    def part(self, positions: Indices) -> "GriddedSweeps":
        """Return the sweeps of a stage that keeps only these positions."""
        part = copy.copy(self)
        part._positions, part.shape = self._positions[positions], (len(positions), *self.shape[1:])
        return part

    @property
    def lost(self) -> Mask:
        """Mark each position that has a sweep in a gap."""
        return np.asarray(self.in_gap[self._positions].any(1))

    def in_rows(self, where: Mask, least: int, widest_deg: float) -> Mask:
        """Return the moved positions of each row with `least` of these, or with a wider step."""
        given, found = np.zeros((2, len(self._scan)), bool)
        given[self._positions] = where
        for row in self.rows:
            is_wide = row.placed.row.step_deg > widest_deg
            found[row.positions] |= is_wide or given[row.positions].sum() >= least
        return np.asarray((found & self.moved.any(1))[self._positions])

    def __getitem__(self, rows: Any) -> Complex:
        return self.screened(rows, mend=False)[0].values

    def screened(self, rows: Any, *, mend: bool) -> tuple[Interpolated, Mask]:
        """Return sweeps and their wild samples. Those in motion would spread, so are mended."""
        positions = self._positions[rows]
        shape = (len(positions), *self.shape[1:])
        sweeps, wild = np.full(shape, NO_READING), np.zeros(shape, bool)
        slope, noise = np.zeros(shape, np.complex64), np.zeros(shape, np.float32)
        misses = np.zeros((2, *shape), np.complex64)
        at_rest = self._scan.stored(positions) & ~self.moved[positions]
        if (stepped := np.flatnonzero(at_rest.any(1))).size:
            raw = self._scan.read(positions[stepped])
            wild[stepped] = self._screen.wild(raw) & at_rest[stepped, :, None]
            raw = self._screen.mended(raw, wild[stepped]) if mend else raw
            sweeps[stepped] = np.where(at_rest[stepped, :, None], raw, np.nan)
        begins, ends = np.searchsorted(positions, self._spans).T
        for number in np.flatnonzero(ends > begins):
            row, wanted = self.rows[number], np.arange(begins[number], ends[number])
            own = positions[wanted] - row.positions.start
            if (covered := row.covered[own]).any():
                at = wanted[covered], row.sweeps
                made, wild[at] = self._interpolated(row, own[covered])
                sweeps[at], slope[at], misses[:, *at], noise[at] = made
        return Interpolated(sweeps, slope, misses, noise), wild

    def _interpolated(self, row: _GriddedRow, own: Indices) -> tuple[Interpolated, Mask]:
        """Return some of a row's positions, and where a wild sample has counted in them."""
        moving = row.placed.row
        stencil = Stencil(row.windows[own], row.placed.nodes_deg, moving.targets_deg[own])
        raw = moving.read(stencil.span)
        wild = np.zeros((len(own), *raw.shape[1:]), bool)
        if (is_wild := self._screen.wild(raw)).any():
            raw = self._screen.mended(raw, is_wild)
            weights = np.abs(stencil.weights @ moving.basis).swapaxes(1, 2)
            wild[:] = (is_wild[stencil.in_span] & (weights > _LEAST_WEIGHT)).any(1)
        made = stencil.apply(raw, moving.basis)
        if (aliased := self._alias_test.aliased(raw, stencil.in_span) | row.differs_at_rest).any():
            made.misses[:] = np.where(aliased[:, None], made.values, made.misses)
        return made, wild

    def errors(self, rows: Any, slope: Complex, miss: Real, noise_in_miss: Real) -> MotionErrors:
        angles = (self.common_deg2, self.apart_deg2, self.step_deg)
        common, apart, step = (each[self._positions[rows]] for each in angles)
        return MotionErrors(slope, miss, noise_in_miss, common, apart, step, self.lag.misfit)


def on_grid(run: Run) -> Run:
    """Return a verified run as if it had been stepped. A position in a gap counts as given up."""
    if (motion := run.motion) is None:
        return run
    sweeps = GriddedSweeps(scan := run.stages["measurement"], motion)
    lost, axis = sweeps.lost, sweeps.column
    planned_deg, own_deg = scan.positions.values[:, axis], scan.read_back_deg.copy()
    by_sweep_deg = read_rows(scan.sweep_read_back_deg, slice(None))
    own_deg[:, axis] = np.where(np.isnan(own_deg[:, axis]), planned_deg, own_deg[:, axis])
    by_sweep_deg[..., axis] = np.where(sweeps.moved, planned_deg[:, None], by_sweep_deg[..., axis])
    gridded = replace(
        scan,
        sweeps=sweeps,
        read_back_deg=own_deg,
        sweep_read_back_deg=by_sweep_deg,
        done=scan.done & ~lost,
        abandoned=scan.abandoned | lost,
        stored_ahead=scan.stored_ahead & ~lost[:, None],
        checksum=None,
    )
    return replace(run, stages=run.stages | {"measurement": gridded}, motion=None)
