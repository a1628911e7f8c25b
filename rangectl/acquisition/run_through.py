"""One run of the axis through a row: its cycles, its readings, and a cycle at rest."""

import contextlib
import gc
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rangectl.acquisition.fast_axis import FastAxis, Way, step_deg
from rangectl.acquisition.follower import Follower
from rangectl.acquisition.port_sweeps import Cycle, PortSweeps
from rangectl.conditioning.motion.lag import Lag
from rangectl.drivers.station import Station
from rangectl.model.axes import AXES
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage.motion import AT_REST, RowRecord
from rangectl.storage.stage import NO_READING, Acquired
from rangectl.system.clock import Clock

_LATEST_STEPS, _LATEST_SHARE = 3.0, 0.05
"""How far the cycles may fall behind the axis: so many steps, or this share of the row."""
_TRIAL_S, _MOST_TRIALS = 0.3, 5
_COARSEST_DEG = 1.0


@dataclass(frozen=True, eq=False)
class SweptRow:
    sweeps: Complex
    """(cycle, sweep, frequency), from the extra one before to the extra one after."""
    times_s: Real
    record: RowRecord
    others_deg: Sequence[float]
    """By RANGE_AXES, as read. NaN for the axis that moved."""
    cycle_s: float
    blind_s: float
    is_whole: bool
    """False if the cycles fell so far behind that the rest were not taken."""
    rest_steps: float = math.inf
    """How well a cycle at rest could show the lag in this row."""
    is_uneven: bool = False
    lag: Lag | None = None
    """Once it has been worked out, of a row that has a cycle at rest."""

    def acquired(self) -> list[Acquired]:
        *angles_deg, probe_deg = self.others_deg
        cycles = zip(self.sweeps[1:-1], self.times_s[1:-1].tolist(), strict=True)
        return [Acquired(sweeps, times_s, angles_deg, probe_deg) for sweeps, times_s in cycles]


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A full collection can take as long as a step, and would leave a gap."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class RunThrough:
    """RF is on whenever one of its methods is called."""

    def __init__(
        self,
        axis: FastAxis,
        station: Station,
        sweeps: PortSweeps,
        clock: Clock,
        sleep: Callable[[float], None],
        most_readings: int,
    ) -> None:
        self._axis, self._sweeps, self._clock, self._sleep = axis, sweeps, clock, sleep
        self._positioner, self._receiver = station.positioner, station.receiver
        self._most_readings, self._epoch_s = most_readings, 0.0

    def _now(self) -> float:
        """The wall clock may jump, and on Windows it ticks only every 16 ms."""
        return self._epoch_s + self._clock.monotonic()

    def time_cycles(self, ports: str, expected_s: float) -> float:
        """With the axis read as in a row. It may be on its way to the row meanwhile."""
        read = partial(self._positioner.sample, self._axis.name)
        follower = Follower(read, self._clock, self._sleep, expected_s, self._axis.model.poll)
        self._sweeps.prepare(ports)
        self._sleep(0.0)
        ends_s = [self._now()]
        while ends_s[-1] - ends_s[0] < _TRIAL_S and len(ends_s) <= _MOST_TRIALS:
            self._sweeps.take(ports, self._now, meanwhile=follower.meanwhile)
            ends_s.append(self._now())
        self._receiver.check()
        return float(np.median(np.diff(ends_s)))

    @_without_garbage_collection()
    def take(
        self,
        ports: str,
        angles_deg: Real,
        way: Way,
        others_deg: Sequence[float],
        *,
        speed: float,
        cycle_s: float,
        lag_s: float,
        early_steps: float,
    ) -> SweptRow:
        """From rest at the way's start to rest at its end. `speed` is what is expected.

        The first cycle comes early, in case the readings are later than `lag_s`. The last does not.
        """
        name, positioner, step = self._axis.name, self._positioner, step_deg(angles_deg)
        self._epoch_s = self._clock.now() - self._clock.monotonic()
        patience_s = 2 * max(step, _COARSEST_DEG) / speed + lag_s
        read = partial(positioner.follow, name, max(patience_s, 0))
        follower = Follower(read, self._clock, self._sleep, step / speed, self._axis.model.poll)
        follower.note(positioner.sample(name))
        positioner.start({name: way.to_deg})
        beyond_deg = math.copysign(step, way.to_deg - way.from_deg)
        targets_deg = np.array(
            [angles_deg[0] - beyond_deg, *angles_deg, angles_deg[-1] + beyond_deg]
        )
        targets_deg -= beyond_deg * np.linspace(early_steps, 0, len(targets_deg))
        latest_s = max(_LATEST_STEPS, _LATEST_SHARE * len(angles_deg)) * step / speed
        has_ended = partial(positioner.is_at_goal, name)
        cycles, busy_s = list[Cycle](), list[float]()
        quickest_s, point_s = math.inf, np.empty((0, 0))
        for count, target_deg in enumerate(targets_deg.tolist()):
            late_s = follower.wait_for(target_deg, cycle_s / 2 + lag_s, has_ended)
            if has_ended():
                late_s = (len(targets_deg) - 1 - count) * step / speed
            if late_s > latest_s:
                break
            began_s = self._now()
            cycles.append(self._sweeps.take(ports, self._now, meanwhile=follower.meanwhile))
            busy_s.append(self._now() - began_s)
            if cycles[-1].durations_s[-1] < quickest_s:
                quickest_s, point_s = cycles[-1].durations_s[-1], self._sweeps.point_times_s(ports)
        while not has_ended():
            follower.poll()
        positioner.wait(settle=False)
        self._receiver.check()
        shape = len(cycles), len(ports)
        sweeps = np.array([each.sweeps for each in cycles], complex)
        times_s = np.reshape([each.times_s for each in cycles], shape)
        time_s, angle_deg, reply_s = follower.readings(self._most_readings)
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
        others_deg = [np.nan if at == AXES.index(name) else e for at, e in enumerate(others_deg)]
        # One long delay says nothing of the usual cycle.
        usual_s = np.minimum(busy_s, 1.5 * np.median(busy_s)).mean() if busy_s else cycle_s
        return SweptRow(sweeps, times_s, record, others_deg, usual_s, follower.blind_s(), is_whole)

    def with_cycle_at_rest(self, taken: SweptRow, ports: str, at: Mapping[str, float]) -> SweptRow:
        """Back at one of the row's positions."""
        self._positioner.start(at, self._axis.approach)
        self._positioner.wait()
        cycle, record = self._sweeps.take(ports, self._now), taken.record
        self._receiver.check()
        angle_deg = self._positioner.read(self._axis.name)  # A late reading has now caught up.
        record.extra_sweeps[AT_REST], record.extra_time_s[AT_REST] = cycle.sweeps, cycle.times_s
        return replace(taken, record=replace(record, at_rest_deg=np.array(angle_deg)))
