"""A cycle: the sweeps of one visit, with the switching between them."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rangectl.drivers.protocols import Meanwhile
from rangectl.drivers.station import Station
from rangectl.model.channel import Channel
from rangectl.plan.plan import Plan
from rangectl.polarization.ellipse import Complex, Real
from rangectl.system.errors import DataFault

Channels = tuple[Channel, ...]
_EXCHANGE_S = 0.001
"""A sweep's trigger, switching and transfer take this long on a quiet LAN."""


class Cycle(NamedTuple):
    sweeps: Complex
    """The sweeps are (sweep, frequency)."""
    times_s: list[float]
    durations_s: list[float]


def cycle_seconds(plan: Plan, channels: Channels) -> float:
    """Estimate how long the sweeps of one visit take."""
    config, sweep = plan.range, plan.sweep
    assert config and sweep
    one_s = len(sweep.frequency_hz()) * sweep.point_s() * sweep.averages
    one_s *= 2 if config.receiver.has_two_sources() else 1
    one_s += config.receiver.sweep_overhead + _EXCHANGE_S
    changes = sum(a.port != b.port for a, b in itertools.pairwise(channels))
    settle_s = config.switch.settle if config.switch else 0
    return one_s * len(_triggers(channels)) + settle_s * changes


def _triggers(channels: Channels) -> list[Channels]:
    """Group the channels by trigger. One trigger measures all of the receiver's parameters."""
    count = len({each.parameter for each in channels})
    return [channels[at : at + count] for at in range(0, len(channels), count)]


class PortSweeps:
    def __init__(self, station: Station, parameters: Sequence[str]) -> None:
        """`parameters` are those that the receiver measures, in the order of its traces."""
        self._receiver, self._switch = station.receiver, station.switch
        self._trace = {name: at for at, name in enumerate(parameters)}

    def prepare(self, channels: Channels) -> None:
        if self._switch:
            self._switch.select(channels[0].port)

    def take(
        self,
        channels: Channels,
        now: Callable[[], float],
        *,
        after_last: Callable[[], None] | None = None,
        meanwhile: Meanwhile | None = None,
    ) -> Cycle:
        """Take one cycle. `after_last` is called as soon as the antenna is free to move."""
        receiver, switch, triggers = self._receiver, self._switch, _triggers(channels)
        traces, times_s, durations_s = list[Complex](), list[float](), list[float]()
        for index, together in enumerate(triggers, 1):
            if switch:
                switch.settle()
            time_s = now()
            receiver.sweep(meanwhile)
            duration_s = now() - time_s
            if after_last and index == len(triggers):
                after_last()
            # Switching back before the position is stored also shows that the switch stayed up.
            self.prepare(triggers[index % len(triggers)])
            fetched = receiver.fetch()
            traces += [fetched[self._trace[each.parameter]] for each in together]
            times_s += [time_s] * len(together)
            durations_s += [duration_s] * len(together)
            if meanwhile:
                meanwhile(0.0)
        if len({each.port for each in channels}) > 1 and (traces[0] == traces[1]).all():
            receiver.check()
            raise DataFault(
                "ports A and B gave the very same trace: a stale trace or a stuck switch"
            )
        return Cycle(np.array(traces), times_s, durations_s)

    def point_times_s(self, channels: Channels) -> Real:
        """Return the time from each sweep's start to each point, going by the latest sweep."""
        return self._receiver.point_times_s()[[self._trace[each.parameter] for each in channels]]
