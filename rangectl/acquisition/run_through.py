"""One run of the axis through a row: its cycles, its readings, and a cycle at rest."""

import contextlib
import gc
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rangectl.acquisition.angle_poller import AnglePoller
from rangectl.acquisition.fast_axis import LEAST_STEP_S, FastAxis, RowPath, step_deg
from rangectl.acquisition.instruments import Instruments
from rangectl.acquisition.port_sweeps import Channels, Cycle
from rangectl.acquisition.steps import MeasurePosition
from rangectl.conditioning.motion.lag import Lag
from rangectl.conditioning.noise import pooled
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage.motion import AT_REST, RowRecord
from rangectl.storage.stage import NO_READING, Acquired

_LATEST_STEPS, _LATEST_SHARE = 3.0, 0.05
"""The cycles may fall behind the axis by so many steps, or by this share of the row."""
_TRIAL_S, _MOST_TRIALS = 0.3, 5
_COARSEST_DEG = 1.0
_NOISE_SAMPLES = 24


@dataclass
class Pace:
    """This is what the rows so far have shown of the timing. Zero means not known yet."""

    cycle_s: float = 0.0
    least_step_s: float = LEAST_STEP_S
    lag_s: float = 0.0
    standstill_s: float | None = None
    """The axis's reading usually stands still for this long."""
    own_speed: float = 0.0
    """An axis that has proved too fast, and cannot be slowed, was measured at this speed."""

    @property
    def blind_s(self) -> float | None:
        """The readings may show nothing of a move for this long. A first row must show that."""
        return None if self.standstill_s is None else self.standstill_s + max(self.lag_s, 0)


@dataclass(frozen=True, eq=False)
class SweptRow:
    sweeps: Complex
    """The sweeps are (cycle, sweep, frequency), with the extra cycles before and after."""
    times_s: Real
    record: RowRecord
    read_back: Sequence[float]
    is_whole: bool
    """It is False if the cycles fell so far behind that the rest were not taken."""
    rest_steps: float = math.inf
    """This says how well a cycle at rest could show the lag in this row."""
    is_uneven: bool = False
    is_too_fast: bool = False
    """Its field changes too fast with angle to be interpolated, or is unlike that at rest."""
    lag: Lag | None = None

    def acquired(self) -> list[Acquired]:
        cycles = zip(self.sweeps[1:-1], self.times_s[1:-1].tolist(), strict=True)
        return [Acquired(sweeps, times_s, self.read_back) for sweeps, times_s in cycles]


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Hold off garbage collection, which can take as long as a step and leave a gap."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class RunThrough:
    """RF is on whenever one of its methods is called."""

    def __init__(self, axis: FastAxis, instruments: Instruments, most_readings: int) -> None:
        self._axis, self._most_readings, self._epoch_s = axis, most_readings, 0.0
        self._sweeps, self._clock = instruments.sweeps, instruments.clock
        self._sleep, station = instruments.sleep, instruments.station
        self._positioner, self._receiver = station.positioner, station.receiver

    def _now(self) -> float:
        """Return monotonic time. The wall clock may jump, and on Windows ticks every 16 ms."""
        return self._epoch_s + self._clock.monotonic()

    def time_cycles(self, channels: Channels, expected_s: float) -> float:
        """Return how long a cycle takes while the axis is read as in a row. It may be moving."""
        read = partial(self._positioner.sample, self._axis.name)
        poller = AnglePoller(read, self._clock, self._sleep, expected_s, self._axis.model.poll)
        self._sweeps.prepare(channels)
        self._sleep(0.0)
        ends_s = [self._now()]
        while ends_s[-1] - ends_s[0] < _TRIAL_S and len(ends_s) <= _MOST_TRIALS:
            self._sweeps.take(channels, self._now, meanwhile=poller.meanwhile)
            ends_s.append(self._now())
        self._receiver.check()
        return float(np.median(np.diff(ends_s)))

    def noise_at_rest(self, channels: Channels, frequencies: int) -> Real:
        """Return a sweep's variance by frequency, from a few cycles where the axis stands."""
        self._sleep(self._axis.config.settle)
        count = 2 + _NOISE_SAMPLES // (len(channels) * frequencies)
        sweeps = np.array([self._sweeps.take(channels, self._now).sweeps for _ in range(count)])
        self._receiver.check()
        return pooled(sweeps.var(0, ddof=1).mean(0), min(frequencies, _NOISE_SAMPLES))[0]

    @_without_garbage_collection()
    def take(
        self,
        channels: Channels,
        angles_deg: Real,
        path: RowPath,
        read_back: Sequence[float],
        speed: float,
        pace: Pace,
        early_steps: float,
    ) -> SweptRow:
        """Run from rest at the path's start to rest at its end, at about this speed.

        The first cycle comes early, in case the readings are later than known. The last does not.
        """
        name, positioner, step = self._axis.name, self._positioner, step_deg(angles_deg)
        self._epoch_s, lag_s = self._clock.now() - self._clock.monotonic(), pace.lag_s
        patience_s = 2 * max(step, _COARSEST_DEG) / speed + lag_s
        read = partial(positioner.follow, name, max(patience_s, 0))
        poller = AnglePoller(read, self._clock, self._sleep, step / speed, self._axis.model.poll)
        poller.note(positioner.sample(name))
        positioner.start({name: path.to_deg})
        beyond_deg = math.copysign(step, path.to_deg - path.from_deg)
        targets_deg = np.r_[angles_deg[0] - beyond_deg, angles_deg, angles_deg[-1] + beyond_deg]
        targets_deg -= beyond_deg * np.linspace(early_steps, 0, len(targets_deg))
        latest_s = max(_LATEST_STEPS, _LATEST_SHARE * len(angles_deg)) * step / speed
        has_ended = partial(positioner.is_at_goal, name)
        cycles, busy_s = list[Cycle](), list[float]()
        quickest_s, point_s = math.inf, np.empty((0, 0))
        for count, target_deg in enumerate(targets_deg.tolist()):
            late_s = poller.wait_for(target_deg, pace.cycle_s / 2 + lag_s, has_ended)
            if has_ended():
                late_s = (len(targets_deg) - 1 - count) * step / speed
            if late_s > latest_s:
                break
            began_s = self._now()
            cycles.append(self._sweeps.take(channels, self._now, meanwhile=poller.meanwhile))
            busy_s.append(self._now() - began_s)
            if cycles[-1].durations_s[-1] < quickest_s:
                quickest_s = cycles[-1].durations_s[-1]
                point_s = self._sweeps.point_times_s(channels)
        while not has_ended():
            poller.poll()
        positioner.wait(settle=False)
        self._receiver.check()
        shape = len(cycles), len(channels)
        sweeps = np.array([each.sweeps for each in cycles], complex)
        times_s = np.reshape([each.times_s for each in cycles], shape)
        time_s, angle_deg, reply_s = poller.readings(self._most_readings)
        is_whole = len(cycles) == len(targets_deg)
        extras = [0, -1, -1] if is_whole else []
        record = RowRecord(
            time_s=time_s + self._epoch_s,
            angle_deg=angle_deg,
            reply_s=reply_s,
            point_s=point_s,
            sweep_duration_s=np.reshape([each.durations_s for each in cycles], shape),
            extra_sweeps=sweeps[extras],
            extra_time_s=times_s[extras],
            at_rest_deg=np.array(np.nan),
        )
        record.extra_sweeps[AT_REST:], record.extra_time_s[AT_REST:] = NO_READING, np.nan
        if busy_s:  # One long delay says nothing of the usual cycle.
            pace.cycle_s = np.minimum(busy_s, 1.5 * np.median(busy_s)).mean()
        pace.standstill_s = poller.standstill_s()
        return SweptRow(sweeps, times_s, record, read_back, is_whole)

    def with_cycle_at_rest(self, taken: SweptRow, at: MeasurePosition) -> SweptRow:
        """Go back to one of the row's positions, and add a cycle taken there."""
        self._positioner.start(at.goals, self._axis.approach)
        self._positioner.wait()
        cycle, record = self._sweeps.take(at.channels, self._now), taken.record
        self._receiver.check()
        angle_deg = self._positioner.read(self._axis.name)  # A late reading has now caught up.
        record.extra_sweeps[AT_REST], record.extra_time_s[AT_REST] = cycle.sweeps, cycle.times_s
        return replace(taken, record=replace(record, at_rest_deg=np.array(angle_deg)))
