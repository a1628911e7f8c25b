"""A cycle: the sweeps of one visit, with the switching between them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rangectl.drivers.protocols import Meanwhile
from rangectl.drivers.station import Station
from rangectl.model.probe import ProbeKind
from rangectl.plan.plan import Plan
from rangectl.polarization.ellipse import Complex, Real
from rangectl.system.errors import DataFault

_EXCHANGE_S = 0.001
"""What goes with each sweep on a quiet LAN: its trigger, its switching, and its transfer."""


class Cycle(NamedTuple):
    sweeps: Complex
    """(sweep, frequency)."""
    times_s: list[float]
    durations_s: list[float]


def cycle_seconds(plan: Plan, ports: str) -> float:
    """An estimate."""
    config, sweep = plan.range, plan.sweep
    assert config and sweep
    one_s = len(sweep.frequency_hz()) * sweep.point_s() * sweep.averages
    one_s *= 2 if config.receiver.has_two_sources() else 1
    one_s += config.receiver.sweep_overhead + _EXCHANGE_S
    if config.probe().kind is ProbeKind.TWO_CHANNELS:
        return one_s * ports.count(ports[0])
    changes = ports.count("AB") + ports.count("BA")
    return one_s * len(ports) + (config.switch.settle * changes if config.switch else 0)


class PortSweeps:
    def __init__(self, station: Station, kind: ProbeKind) -> None:
        self._receiver, self._switch = station.receiver, station.switch
        self._two_channels = kind is ProbeKind.TWO_CHANNELS

    def prepare(self, ports: str) -> None:
        if self._switch:
            self._switch.select(ports[0])

    def take(
        self,
        ports: str,
        now: Callable[[], float],
        *,
        after_last: Callable[[], None] | None = None,
        meanwhile: Meanwhile | None = None,
    ) -> Cycle:
        """`after_last` is called as soon as the antenna is free to move."""
        receiver, switch, both_ports = self._receiver, self._switch, len(set(ports)) == 2
        together = self._two_channels and both_ports
        triggers = ports[::2] if together else ports
        traces, times_s, durations_s = list[Complex](), list[float](), list[float]()
        for index, port in enumerate(triggers, 1):
            if switch:
                switch.settle()
            time_s = now()
            receiver.sweep(meanwhile)
            duration_s = now() - time_s
            if after_last and index == len(triggers):
                after_last()
            # Switching back before the position is stored also shows that the switch stayed up.
            if switch:
                switch.select(triggers[index % len(triggers)])
            channels = receiver.fetch()
            if self._two_channels and not together:
                channels = channels[["AB".index(port)]]
            traces.append(channels)
            times_s += [time_s] * len(channels)
            durations_s += [duration_s] * len(channels)
            if meanwhile:
                meanwhile(0.0)
        sweeps = np.concatenate(traces)
        if both_ports and (sweeps[0] == sweeps[1]).all():
            receiver.check()
            raise DataFault(
                "ports A and B gave the very same trace: a stale trace or a stuck switch"
            )
        return Cycle(sweeps, times_s, durations_s)

    def point_times_s(self, ports: str) -> Real:
        """(sweep, frequency): from a sweep's start to each point, going by the latest sweep."""
        channels = ["AB".index(each) if self._two_channels else 0 for each in ports]
        return self._receiver.point_times_s()[channels]
