"""Taking one position, and taking it again after a fault that reconnecting may cure."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from rangectl.clock import Clock
from rangectl.config.fields import AXES
from rangectl.config.plan import Plan
from rangectl.drivers.station import Station
from rangectl.errors import DataFault, TransientFault
from rangectl.polarization.ellipse import Complex
from rangectl.sequencer.journal import Journal
from rangectl.sequencer.steps import MeasurePosition

T = TypeVar("T")
Taken = tuple[Complex, list[float], float]
"""The sweeps, the angles as read, and the time."""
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
        self._both_at_once = len(plan.range.receiver.parameter) == 2
        self._journal, self._clock, self._sleep = journal, clock, sleep
        self._restored, self._rf_on = True, False
        self.recoveries = 0
        """How many faults have been met with a retry."""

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
        """Somebody has been on the range, or a fault has: any setting may have changed."""
        self._restored = False

    def rf_on(self) -> None:
        self.with_retries(lambda: self._rf(True), "turning RF on")

    def rf_off(self) -> None:
        self.with_retries(lambda: self._rf(False), "turning RF off")

    def try_rf_off(self) -> bool:
        """RF off, where a failure need not undo the sweeps already stored. False if it failed."""
        try:
            if self._restored:
                self.rf_off()
        except TransientFault as fault:
            self._journal.event("unsafe", f"NOT CONFIRMED SAFE: RF may still be on: {fault}")
            return False
        return True

    def _rf(self, on: bool) -> None:
        if on != self._rf_on:
            self.station.receiver.rf(on)
            self._rf_on = on

    def park(self) -> None:
        """At zero, or as near to it as the limits allow."""
        axes = self.station.positioner.axes
        rest = {name: float(np.clip(0, *axis.config.limits)) for name, axis in axes.items()}

        def go_to_zero() -> None:
            self._rf(False)
            self.station.positioner.start(rest)
            self.station.positioner.wait()

        self.with_retries(go_to_zero, "returning to zero")

    def take(self, take: MeasurePosition, following: MeasurePosition | None) -> Taken:
        """The move to `following` starts as the last sweep ends, and hides the rest of the work."""
        what = f"{take.stage} position {take.row + 1}"
        return self.with_retries(lambda: self._take(take, following), what)

    def _start(self, take: MeasurePosition) -> None:
        target: dict[str, float] = dict(zip(AXES, take.angles_deg, strict=True))
        self.station.positioner.start(target, self._approach)

    def _take(self, take: MeasurePosition, following: MeasurePosition | None) -> Taken:
        receiver, switch, positioner = (
            self.station.receiver,
            self.station.switch,
            self.station.positioner,
        )
        ports = "A" * take.ports.count("A") if self._both_at_once else take.ports
        self._start(take)
        self._rf(True)
        if switch:
            switch.select(ports[0])
        positioner.wait()
        read = positioner.angle_deg
        angles_deg = [read.get(name, at) for name, at in zip(AXES, take.angles_deg, strict=True)]
        time_s, traces = self._clock.now(), []
        for index, next_port in enumerate(ports[1:] + ports[0], 1):
            if switch:
                switch.settle()
            receiver.sweep()
            if following and index == len(ports):
                self._start(following)
            # Switching back before the position is stored also shows that the switch stayed up.
            if switch:
                switch.select(next_port)
            traces.append(receiver.fetch())
        receiver.check()
        sweeps = np.concatenate([each if "B" in take.ports else each[:1] for each in traces])
        if "B" in take.ports and (sweeps[0] == sweeps[1]).all():
            raise DataFault(
                "ports A and B gave the very same trace: a stale trace or a stuck switch"
            )
        return sweeps, angles_deg, time_s
