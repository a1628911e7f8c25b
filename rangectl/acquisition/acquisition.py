"""Taking one position, and taking it again after a fault that reconnecting may cure."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

import numpy as np

from rangectl.acquisition.journal import Journal
from rangectl.acquisition.last_known import as_record
from rangectl.acquisition.port_sweeps import PortSweeps
from rangectl.acquisition.retakes import Retakes, S
from rangectl.acquisition.steps import MeasurePosition
from rangectl.drivers.station import Station
from rangectl.model.probe import ProbeKind
from rangectl.plan.plan import Plan
from rangectl.storage.run import unsafe_text
from rangectl.storage.stage import Acquired
from rangectl.system.clock import Clock
from rangectl.system.errors import TransientFault

T = TypeVar("T")
_LONGEST_PAUSE_S = 60.0


class Acquisition:
    def __init__(
        self,
        plan: Plan,
        station: Station,
        journal: Journal,
        clock: Clock,
        sleep: Callable[[float], None],
    ) -> None:
        """The station has just been restored."""
        assert plan.range and plan.sweep
        self.station = station
        self._sweep, self._retries = plan.sweep, plan.range.retries
        self._approach = plan.measurement.scan.approach if plan.measurement else None
        self.sweeps = PortSweeps(station, plan.range.probe().kind)
        self._has_probe_axis = plan.range.probe().kind is ProbeKind.TURNED
        self._journal, self._clock, self._sleep = journal, clock, sleep
        self._restored, self._rf_on = True, False
        self._retakes = Retakes(station.receiver.frequency_hz, journal)
        self.recoveries = 0
        """How many faults have been met with a retry."""
        station.positioner.on_change = self._record_axes
        station.positioner.on_retry = partial(journal.event, "fault")
        self._record_axes(urgent=True)

    def _record_axes(self, urgent: bool) -> None:
        self._journal.store_axes(as_record(self.station.positioner.last_known()), sync=urgent)

    def with_retries(self, work: Callable[[], T], what: str) -> T:
        """`work` starts from a known state each time. Motion faults pass straight through."""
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
                self._journal.event("fault", f"{what}: {fault}; retry {attempt} in {pause_s:g} s")
            self._sleep(pause_s)

    def require_setup(self) -> None:
        """Set the instruments up again before the next sweep."""
        self._restored = False

    def set_up_again(self, confirmed_deg: Mapping[str, float]) -> None:
        """After a prompt, at which a person has confirmed that these axes are at these angles."""
        self.require_setup()
        confirm = partial(self.station.positioner.confirm_angles, confirmed_deg)
        self.with_retries(confirm, "setting the instruments up")

    def rf_on(self) -> None:
        self.with_retries(lambda: self._rf(True), "turning RF on")

    def rf_off(self) -> None:
        self.with_retries(lambda: self._rf(False), "turning RF off")

    def try_rf_off(self) -> bool:
        """False if it failed, which is logged and does not stop the run."""
        try:
            if self._restored:
                self.rf_off()
        except TransientFault as fault:
            self._journal.event("unsafe", unsafe_text(f"RF may still be on: {fault}"))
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
        """At the end of a run, so that the next one cannot mistake where an axis stands."""
        positioner = self.station.positioner
        ends_deg = positioner.safe_ends()
        away = {name: at for name, at in ends_deg.items() if at != positioner.angle_deg[name]}
        if away and not positioner.doubts():
            self._return_to(away)

    def _return_to(self, angles_deg: Mapping[str, float]) -> None:
        def move() -> None:
            self._rf(False)
            self.station.positioner.start(angles_deg)
            self.station.positioner.wait()

        self.with_retries(move, "returning to zero")

    def best_of(self, work: Callable[[], S], what: str) -> S:
        """With retries, and taken again for a wild sample."""
        return self._retakes.best(partial(self.with_retries, work, what), what)

    def measure(self, step: MeasurePosition, following: MeasurePosition | None) -> Acquired:
        """The move to `following` starts as the last sweep ends, and hides the rest of the work."""
        what = f"{step.visit.stage} position {step.visit.row + 1}"
        return self.best_of(partial(self._measure, step, following), what)

    def set_off(self, step: MeasurePosition) -> None:
        self.station.positioner.start(step.angles_deg, self._approach)
        self._rf(True)
        self.sweeps.prepare(step.ports)

    def arrive(self, step: MeasurePosition) -> list[float]:
        """Gives the angles as read, by RANGE_AXES. The last is NaN with no `probe` axis."""
        positioner = self.station.positioner
        positioner.wait()
        # An axis that a person turns has no reading, and is taken to be where it was asked for.
        angles_deg = [positioner.angle_deg.get(name, at) for name, at in step.angles_deg.items()]
        return angles_deg if self._has_probe_axis else [*angles_deg[:-1], np.nan]

    def _measure(self, step: MeasurePosition, following: MeasurePosition | None) -> Acquired:
        self.set_off(step)
        *angles_deg, probe_deg = self.arrive(step)
        start = self.station.positioner.start
        move_on = partial(start, following.angles_deg, self._approach) if following else None
        cycle = self.sweeps.take(step.ports, self._clock.now, after_last=move_on)
        self.station.receiver.check()
        return Acquired(cycle.sweeps, cycle.times_s, angles_deg, probe_deg)
