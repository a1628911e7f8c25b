"""Connecting to a range, real or simulated: its locks, its clock and its links."""

import contextlib
import json
import socket
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import pyvisa
from pyvisa import rname

from rangectl.acquisition.journal import announced, not_safe
from rangectl.acquisition.pattern_inputs import designs_of
from rangectl.acquisition.person import Arrangement
from rangectl.drivers.catalog import SWITCHES, Models
from rangectl.drivers.station import Station
from rangectl.drivers.switches.serial_line import open_port
from rangectl.drivers.tracking import LastKnown
from rangectl.model.findings import warn
from rangectl.plan.addresses import instrument_key, why_unreachable
from rangectl.plan.range import Range
from rangectl.plan.sweep import Sweep
from rangectl.system import locks
from rangectl.system.clock import Clock, SystemClock, VirtualClock
from rangectl.system.errors import Fault, InputError, Interrupted, LinkFault, TransientFault
from rangectl.system.interrupts import Interrupts

_FIRST_RETRIES = 2
"""A wrong address should be reported in seconds, and one stray fault should not stop a start."""


@dataclass(frozen=True)
class RangeConnection:
    config: Range
    station: Station
    clock: Clock
    sleep: Callable[[float], None]
    interrupts: Interrupts
    simulated_operator: Callable[[Arrangement], None] | None
    before_store: Callable[[], None]

    def restore(self, sweep: Sweep) -> None:
        """Connect and set up, with a few tries. If that fails, the run is refused."""
        if lacking := unreachable(self.config):
            raise InputError("\n".join(lacking.values()))
        retries = min(self.config.retries.count, _FIRST_RETRIES)
        for attempt in range(retries + 1):
            try:
                self.station.restore(sweep)
                return
            except Interrupted:
                raise
            except Fault as fault:
                if attempt == retries or not isinstance(fault, TransientFault):
                    raise InputError(str(fault)) from None
                warn("fault-retried", f"{fault}; trying again")
            self.sleep(self.config.retries.pause * 2**attempt)

    def make_safe(self) -> list[str]:
        dangers = self.station.make_safe()
        for danger in dangers:
            announced(self.clock.now(), "unsafe", not_safe(danger))
        return dangers


def unreachable(config: Range) -> dict[str, str]:
    """Say, for each address that this computer cannot reach, what it lacks and what to do."""
    addresses = () if config.simulation else config.connections()
    return {each: why for each in addresses if (why := why_unreachable(each, config.visa))}


def rf_notice(why: str) -> str:
    return f"RF stays on, also during mounts and after the run: {why}"


def _warn_of_what_is_left(station: Station) -> None:
    for name, setting in station.positioner.speeds.items():
        if speed := setting.to_put_back:
            words = f"the {name} axis may still be slowed. Its own speed is {speed:g}°/s"
            warn("axis-left-slow", words)
    if station.receiver.link.identity and (why := station.receiver.rf_stays_on):
        warn("rf-stays-on", f"RF is still on: {why}. Switch it off by hand if that matters")


@contextlib.contextmanager
def connect_range(
    config: Range,
    models: Models,
    purpose: str,
    interrupts: Interrupts,
    clock: Clock,
    since_s: tuple[float, float] | None = None,
    left: Mapping[str, LastKnown] | None = None,
) -> Iterator[RangeConnection]:
    """Lock a range and yield it, with nothing connected yet.

    `since_s` is when a resumed run began and last wrote, and `left` is where it left the axes.
    """
    simulation, left = config.simulation, left or {}
    operator, before_store = None, lambda: None
    if interrupts.may_sleep:
        warn("may-sleep", "Windows refused to stay awake; turn sleep off in its power settings")
    with contextlib.ExitStack() as stack:
        if simulation and not simulation.served_at:
            from rangectl.simulator import simulated_operator
            from rangectl.simulator.bench import Bench
            from rangectl.simulator.library import resource_manager

            now_s = clock.now()
            began_s, latest_s = since_s or (now_s, now_s)
            own_clock = isinstance(clock, SystemClock) and not simulation.real_time
            clock = VirtualClock(began_s) if own_clock else clock
            bench = Bench(config, clock, designs=designs_of(config))
            for name, axis in config.positioner.axes.items():
                if name in left:
                    bench.world.axes[name].place(axis.to_controller(left[name].from_deg))
            if own_clock:
                clock.sleep(max(now_s, latest_s) - began_s)
            manager = resource_manager(bench)
            operator = partial(_arrange, config, partial(simulated_operator.carry_out, bench.world))
            before_store = bench.world.faults.before_disk_write
        else:
            for key, address in {instrument_key(a): a for a in config.connections()}.items():
                stack.enter_context(locks.holding(key, address, purpose))
            manager = _visa(config.visa)
            if simulation and simulation.served_at:
                operator = partial(_arrange, config, partial(_ask_server, simulation.served_at))
        open_lines: Callable[[str, float], Any] = open_port
        if simulation and models.switch and SWITCHES[models.switch.driver].uses_lines:
            from rangectl.simulator.serial_lines import SimulatedPort

            open_lines = partial(SimulatedPort, manager)
        sleep = partial(interrupts.sleep, clock)
        station = Station(config, models, manager, clock, sleep, open_lines)
        station.positioner.expect(left)
        stack.callback(_warn_of_what_is_left, station)
        stack.callback(station.close)
        yield RangeConnection(config, station, clock, sleep, interrupts, operator, before_store)


def _visa(backend: str) -> pyvisa.ResourceManager:
    try:
        return pyvisa.ResourceManager(backend)
    except (OSError, ValueError, pyvisa.Error) as error:
        cause = " ".join(str(error).split())
        raise InputError(
            f"the VISA library {backend!r} cannot be loaded ({cause}); install it, "
            "or leave out the range's `visa` to use pyvisa-py"
        ) from None


def _arrange(
    config: Range, carry_out: Callable[[dict[str, Any]], None], wanted: Arrangement
) -> None:
    axes: dict[Any, Any] = config.positioner.axes
    turns = {name: axes[name].to_controller(at) for name, at in wanted.manual_deg.items()}
    mount = asdict(wanted.mount)
    del mount["matched"]  # The simulated antennas have the tilts that the range file gives.
    serial, simulated = mount.pop("serial"), config.simulation.antennas if config.simulation else ()
    if any(each.name == serial for each in simulated):
        mount["antenna"] = serial
    carry_out({"mount": mount, "turn": turns, "port": wanted.port, "zero": wanted.zeroed})


def _ask_server(address: str, request: dict[str, Any]) -> None:
    try:
        parsed: Any = rname.parse_resource_name(address)
        with socket.create_connection((parsed.host_address, int(parsed.port)), 10) as peer:
            peer.sendall(json.dumps(request).encode() + b"\n")
            with peer.makefile("r", encoding="ascii", errors="replace") as lines:
                answer = lines.readline(1000).strip()
    except (OSError, ValueError, AttributeError) as error:
        answer = str(error)
    if answer != "OK":
        raise LinkFault(f"the served range at {address} did not mount the antenna: {answer}")
