"""The instruments in a run: moving, sweeping, and trying again after a fault that may pass."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from rangectl.acquisition.connection import RangeConnection
from rangectl.acquisition.journal import Journal, not_safe
from rangectl.acquisition.port_sweeps import PortSweeps
from rangectl.acquisition.retakes import Retakes, S
from rangectl.acquisition.steps import MeasurePosition
from rangectl.model.axes import PROBE_AXIS
from rangectl.model.findings import warning
from rangectl.plan.plan import Plan
from rangectl.storage.stage import Acquired
from rangectl.system.errors import TransientFault

T = TypeVar("T")
_LONGEST_PAUSE_S = 60.0


class Instruments:
    def __init__(self, plan: Plan, connection: RangeConnection, journal: Journal) -> None:
        """Take over a station that has just been restored."""
        assert plan.range and plan.sweep
        self.station = station = connection.station
        self.clock, self.sleep = connection.clock, connection.sleep
        self._sweep, self._retries, self._journal = plan.sweep, plan.range.retries, journal
        self._approach = plan.measurement.scan.approach if plan.measurement else None
        self.sweeps = PortSweeps(station, plan.range.receiver.parameter)
        probe = PROBE_AXIS.name
        self._absent = {} if probe in plan.range.positioner.axes else {probe: math.nan}
        self._restored, self._rf_on = True, False
        self._retakes = Retakes(station.receiver.frequency_hz, journal)
        self.recoveries = 0
        """This counts the faults that have been met with a retry."""
        station.positioner.on_change = self._record_axes
        station.positioner.on_retry = self._log_fault
        self._record_axes(urgent=True)

    def _record_axes(self, urgent: bool) -> None:
        self._journal.store_axes(self.station.positioner.last_known(), sync=urgent)

    def _log_fault(self, words: str) -> None:
        self._journal.event("fault", warning("fault-retried", words))

    def with_retries(self, work: Callable[[], T], what: str) -> T:
        """Do some work, from a known state each time. Motion faults pass straight through."""
        attempt = 0
        while True:
            try:
                if not self._restored:
                    self.station.restore(self._sweep)
                    self._restored, self._rf_on = True, False
                return work()
            except TransientFault as fault:
                self._restored = False
                self.station.make_safe(rounds=1)
                if attempt == self._retries.count:
                    raise type(fault)(f"{fault} (tried {attempt + 1} times)") from None
                pause_s = min(self._retries.pause * 2**attempt, _LONGEST_PAUSE_S)
                attempt, self.recoveries = attempt + 1, self.recoveries + 1
                self._log_fault(f"{what}: {fault}; retry {attempt} in {pause_s:g} s")
            self.sleep(pause_s)

    def require_setup(self) -> None:
        """Set the instruments up again before the next sweep."""
        self._restored = False

    def set_up_again(self, confirmed_deg: Mapping[str, float]) -> None:
        """Set up again after a prompt, at which a person confirmed these axes' angles."""
        self.require_setup()
        confirm = partial(self.station.positioner.confirm_angles, confirmed_deg)
        self.with_retries(confirm, "setting the instruments up")

    def rf(self, *, on: bool) -> None:
        self.with_retries(partial(self._rf, on), f"turning RF {'on' if on else 'off'}")

    def try_rf_off(self) -> bool:
        """Return whether RF was turned off. A failure is logged, and does not stop the run."""
        try:
            if self._restored:
                self.rf(on=False)
        except TransientFault as fault:
            self._journal.event("unsafe", not_safe(f"RF may still be on: {fault}"))
            return False
        return True

    def _rf(self, on: bool) -> None:
        if on != self._rf_on:
            self.station.receiver.rf(on)
            self._rf_on = on

    def park(self) -> None:
        axes = self.station.positioner.axes
        self._return_to({name: axis.config.parked_deg() for name, axis in axes.items()})

    def unwind(self) -> None:
        """Leave each axis where the next run cannot mistake its angle."""
        positioner = self.station.positioner
        ends_deg = positioner.safe_ends()
        away = {name: at for name, at in ends_deg.items() if at != positioner.angle_deg[name]}
        if away and not positioner.doubts():
            self._return_to(away)

    def _return_to(self, goals: Mapping[str, float]) -> None:
        def move() -> None:
            self._rf(False)
            self.station.positioner.start(goals)
            self.station.positioner.wait()

        self.with_retries(move, "returning to zero")

    def best_of(self, work: Callable[[], S], what: str) -> S:
        """Take sweeps with retries after faults, and again if they have a wild sample."""
        return self._retakes.best(partial(self.with_retries, work, what), what)

    def measure(self, step: MeasurePosition, following: MeasurePosition | None) -> Acquired:
        """Make a visit. The move to `following` starts as the last sweep ends, to save time."""
        what = f"{step.visit.stage} position {step.visit.row + 1}"
        return self.best_of(partial(self._measure, step, following), what)

    def set_off(self, step: MeasurePosition) -> None:
        self.station.positioner.start(step.goals, self._approach)
        self._rf(True)
        self.sweeps.prepare(step.channels)

    def arrive(self, step: MeasurePosition) -> list[float]:
        """Wait for the axes, and return their readings in the order of `step.visit.axes`."""
        positioner = self.station.positioner
        positioner.wait()
        # An axis that a person turns has no reading, and is taken to be where it was asked for.
        read = {**step.goals, **positioner.angle_deg, **self._absent}
        return [read[name] for name in step.goals]

    def _measure(self, step: MeasurePosition, following: MeasurePosition | None) -> Acquired:
        self.set_off(step)
        read_back, start = self.arrive(step), self.station.positioner.start
        move_on = partial(start, following.goals, self._approach) if following else None
        cycle = self.sweeps.take(step.channels, self.clock.now, after_last=move_on)
        self.station.receiver.check()
        return Acquired(cycle.sweeps, cycle.times_s, read_back)
