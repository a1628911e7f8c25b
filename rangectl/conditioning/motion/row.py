"""One row in motion: where each point of each sweep lay, and which positions that covers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rangectl.conditioning.motion.fitting import fit
from rangectl.conditioning.motion.stencil import KNOTS, WINDOW, Interpolated, Stencil, lagrange
from rangectl.conditioning.motion.track import Track
from rangectl.model.arrays import Indices, Mask
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.storage.motion import AFTER, BEFORE, RowRecord

FEWEST_POSITIONS = WINDOW - 2
_LEAST_ADVANCE = 0.25
"""A cycle that is fewer steps further on, as after the axis has stopped, adds only noise."""
_WIDEST_AT_A_LOSS = 1.5
"""Where a cycle is missing, as a damaged one is, the gap may be this many steps."""
_SUSPECT_DELAY = 0.005
_MOST_RETIMED = 0.1
"""At most this share of a row's sweeps is given a new time."""


class Rules(NamedTuple):
    """These distances, in steps of the plan, decide which positions a row covers."""

    widest_gap: float
    """Nothing is interpolated across a wider gap between cycles."""
    furthest_beyond: float
    """The last cycle covers a position that lies this far beyond it."""


TO_REDUCE = Rules(2.2, 0.3)
TO_ACCEPT = Rules(2.0, 0.0)
"""A run's rules are stricter, since the reduction may know the lag a little better."""


class Timing(NamedTuple):
    lag_s: float = 0.0
    """The angle readings are this much later than the sweeps."""
    stretch: float = 0.0
    """A sweep is longer by this share than the receiver's driver took it to be."""


class MovingRow:
    """A row has an extra cycle before, one for each planned position, and an extra one after."""

    def __init__(
        self, record: RowRecord, targets_deg: Real, times_s: Real, read: Callable[[slice], Complex]
    ) -> None:
        """`times_s` is (position, sweep), with NaN where it was not taken in motion. `read` gives
        the sweeps of some of the positions."""
        self.record, self._read = record, read
        sweeps = times_s.shape[1]
        self.extra_sweeps = record.extra_sweeps[:, :sweeps]
        self.direction = float(np.sign(targets_deg[-1] - targets_deg[0]))
        self.targets_deg = self.direction * targets_deg
        """All angles here are turned so that they rise along the row."""
        self.step_deg = float(np.median(np.diff(self.targets_deg)))
        extra_s = record.extra_time_s[:, :sweeps]
        self.times_s = np.vstack([extra_s[BEFORE], times_s, extra_s[AFTER]])
        self.taken = np.flatnonzero(np.isfinite(self.times_s).all(1))
        self.duration_s = record.sweep_duration_s[: len(self.times_s), :sweeps]
        point_s = record.point_s[:sweeps]
        self.middle_s = float(point_s.mean())
        self.from_middle_s = point_s - self.middle_s
        first_s, span_s = self.from_middle_s.min(1)[:, None], np.ptp(point_s, axis=1)[:, None]
        self.knots_s = first_s + span_s * KNOTS
        shares = (self.from_middle_s - first_s) / np.maximum(span_s, 1e-9)
        self.basis = lagrange(np.broadcast_to(KNOTS, (*shares.shape, len(KNOTS))), shares).mT.copy()

    def read(self, cycles: slice) -> Complex:
        """Return the sweeps of these cycles, with zeros for one that was not taken in motion."""
        count = len(self.targets_deg)
        parts = [self._read(slice(max(cycles.start - 1, 0), min(cycles.stop - 1, count)))]
        if cycles.start == 0:
            parts.insert(0, self.extra_sweeps[[BEFORE]])
        if cycles.stop == count + 2:
            parts.append(self.extra_sweeps[[AFTER]])
        sweeps = np.concatenate(parts) if len(parts) > 1 else parts[0]
        sweeps[np.isnan(self.times_s[cycles, 0])] = 0
        return sweeps

    def track(self, least_lag_s: float, most_lag_s: float) -> Track:
        ends_s = self.times_s[self.taken[[0, -1]]] + self.middle_s
        from_s, to_s = ends_s[0].min() + self.knots_s.min(), ends_s[1].max() + self.knots_s.max()
        return Track(self.record, from_s + least_lag_s, to_s + most_lag_s)


@dataclass(frozen=True, eq=False)
class Placed:
    """A placed row has an angle for each of its points."""

    row: MovingRow
    track: Track
    timing: Timing
    rules: Rules = TO_REDUCE
    delay_s: Real | float = 0.0
    """Each (cycle, sweep) truly began this long after its time stamp."""

    @cached_property
    def middles_s(self) -> Real:
        """Return the middle of each (cycle, sweep), in the time of the angle readings."""
        return self.row.times_s + self.row.middle_s + self.delay_s + self.timing.lag_s

    @cached_property
    def nodes_deg(self) -> Real:
        """Return the angle at each (cycle, sweep, knot)."""
        times_s = self.middles_s[..., None] + self.row.knots_s * (1 + self.timing.stretch)
        return self.row.direction * self.track.at(times_s)

    @cached_property
    def speed(self) -> Real:
        """Return the speed at each cycle, in degrees a second."""
        middle_s, half_s = self.middles_s.mean(1), 0.005
        ahead_deg = self.track.at(middle_s + half_s) - self.track.at(middle_s - half_s)
        return np.asarray(self.row.direction * ahead_deg / (2 * half_s))

    @cached_property
    def stretches(self) -> list[Indices]:
        """Return the cycles to use, in runs with no gap."""
        nodes, kept = self.nodes_deg / self.row.step_deg, self.row.taken
        while (slow := np.diff(nodes[kept], axis=0).min((1, 2)) < _LEAST_ADVANCE).any():
            # Every other one of a run goes, so that those beyond it get another chance.
            place = np.arange(len(slow))
            in_run = place - np.maximum.accumulate(np.where(slow, -1, place))
            kept = np.delete(kept, np.flatnonzero(in_run % 2 == 1) + 1)
        apart = np.diff(nodes[kept], axis=0).max((1, 2))
        has_lost = np.diff(kept) > np.diff(np.searchsorted(self.row.taken, kept))
        gaps = apart > np.where(has_lost, _WIDEST_AT_A_LOSS, self.rules.widest_gap)
        return [each for each in np.split(kept, np.flatnonzero(gaps) + 1) if len(each) >= WINDOW]

    def windows(self, targets_deg: Real) -> tuple[Mask, Indices]:
        """Return whether each angle is covered, and if so by which cycles."""
        covered = np.zeros(len(targets_deg), bool)
        windows = np.zeros((len(targets_deg), WINDOW), np.intp)
        beyond_deg = self.rules.furthest_beyond * self.row.step_deg
        for cycles in self.stretches:
            nodes_deg = self.nodes_deg[cycles]
            own = targets_deg >= nodes_deg[0].max() - beyond_deg
            own &= targets_deg <= nodes_deg[-1].min() + beyond_deg
            middles_deg = nodes_deg.mean((1, 2))
            nearest = np.searchsorted((middles_deg[1:] + middles_deg[:-1]) / 2, targets_deg[own])
            first = np.clip(nearest - WINDOW // 2, 0, len(cycles) - WINDOW)
            covered[own], windows[own] = True, cycles[first[:, None] + np.arange(WINDOW)]
        return covered, windows

    def interpolate(self, windows: Indices, targets_deg: Real) -> Interpolated:
        stencil = Stencil(windows, self.nodes_deg, targets_deg)
        return stencil.apply(self.row.read(stencil.span), self.row.basis)

    def delays(self) -> tuple[Real, Real]:
        """Return how late each (cycle, sweep) began, and the variance of that.

        One that took too long was held up before it began, or after it had ended. Its neighbours
        show which.
        """
        duration_s = self.row.duration_s
        overdue_s = np.nan_to_num(np.maximum(duration_s - np.nanmedian(duration_s), 0))
        delay_s, variance = np.zeros(overdue_s.shape), overdue_s**2 / 3
        steps = overdue_s * np.nan_to_num(self.speed)[:, None] / self.row.step_deg
        suspect = steps > max(_SUSPECT_DELAY, np.quantile(steps, 1 - _MOST_RETIMED))
        for cycles in self.stretches:
            for cycle, sweep in np.argwhere(suspect[cycles]):
                sound = cycles[~suspect[cycles, sweep]]
                at = cycles[cycle], sweep
                delay_s[at], variance[at] = self._delay(sound, *at, overdue_s[at])
        return delay_s, variance

    def _delay(self, sound: Indices, cycle: int, sweep: int, most_s: float) -> tuple[float, float]:
        sigma_s, delay_s = most_s / np.sqrt(12), most_s / 2
        near = np.sort(sound[np.argsort(np.abs(sound - cycle), kind="stable")[: WINDOW - 1]])
        if len(near) < WINDOW - 1 or not near[0] < cycle < near[-1]:
            return delay_s, sigma_s**2
        sweeps = self.row.read(slice(near[0], near[-1] + 1))[:, sweep]
        nodes_deg, own = self.nodes_deg[near, sweep].T, sweeps[cycle - near[0]]

        def predicted(late_s: float) -> Complex:
            weights = lagrange(nodes_deg, self.nodes_deg[cycle, sweep] + self.speed[cycle] * late_s)
            return np.asarray((weights.T @ self.row.basis[sweep] * sweeps[near - near[0]]).sum(0))

        for _ in range(2):
            here = predicted(delay_s)
            effect = (predicted(delay_s + sigma_s / 100) - here) / (sigma_s / 100)
            difference = own - here + effect * (delay_s - most_s / 2)
            fitted = fit(difference, effect[None], np.array([sigma_s]), float(power(own).mean()))
            delay_s = float(np.clip(most_s / 2 + fitted.values[0], 0, most_s))
        return delay_s, float(fitted.covariance[0, 0])
