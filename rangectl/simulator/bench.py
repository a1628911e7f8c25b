"""A range file's instruments as twins on one world, and the wire to each of them."""

from collections.abc import Iterator
from dataclasses import dataclass

from pyvisa import rname

from rangectl import bundled
from rangectl.clock import Clock
from rangectl.config.range import Connection, Range
from rangectl.config.simulation import Simulation
from rangectl.errors import InputError
from rangectl.simulator.positioner import EmControlTwin
from rangectl.simulator.receiver import ReceiverTwin
from rangectl.simulator.switch import SwitchTwin
from rangectl.simulator.twin import Twin, read_definition
from rangectl.simulator.world import World

TWINS: dict[str, type[Twin]] = {
    "receiver": ReceiverTwin,
    "switch": SwitchTwin,
    "emcontrol": EmControlTwin,
}
_TRACE_BYTES = 100


@dataclass(frozen=True)
class Outgoing:
    at_s: float
    data: bytes


class Wire:
    """One connection to a twin. Link faults strike here, whatever carries the bytes."""

    def __init__(self, twin: Twin, kind: str, timeout_s: float) -> None:
        """`kind` is the VISA interface and class, as in 'TCPIP SOCKET'."""
        self.twin = twin
        ends = twin.definition["eom"]
        ends = ends.get(kind) or next(iter(ends.values()))
        self._query_end, self._reply_end = ends["q"].encode(), ends["r"].encode()
        self._timeout_s = timeout_s
        self._received = b""

    def receive(self, data: bytes) -> Iterator[Outgoing]:
        """Raises ConnectionError when the link goes down."""
        twin, faults = self.twin, self.twin.world.faults
        messages, self._received = twin.split(self._received + data, self._query_end)
        for message in messages:
            fault = faults.strike(
                twin.role, "link_dropped", "link_refused", "reboot", "preset", "error_queue"
            )
            if fault in ("reboot", "preset"):
                twin.preset()
            if fault == "error_queue":
                twin.errors.append('-310,"System error"')
            if faults.is_down(twin.role) or fault in ("link_dropped", "link_refused", "reboot"):
                raise ConnectionResetError("the instrument closed the connection")
            twin.reply_at_s = 0.0
            reply = twin.answer(message.decode("latin-1"))
            if reply is not None:
                yield from self._deliver(reply + self._reply_end)

    def _deliver(self, reply: bytes) -> Iterator[Outgoing]:
        twin = self.twin
        kinds = ("timeout", "late_reply", *["cut_block"] * (len(reply) > _TRACE_BYTES))
        fault, at_s = twin.world.faults.strike(twin.role, *kinds), twin.reply_at_s
        if fault == "late_reply":
            at_s = twin.now() + 2 * self._timeout_s + 4 * max(at_s - twin.now(), 0)
        if fault != "timeout":
            yield Outgoing(at_s, reply[: len(reply) // 2] if fault == "cut_block" else reply)


class Bench:
    def __init__(self, config: Range, clock: Clock, *, instant: bool = False) -> None:
        self.world = World(config, config.simulation or Simulation(), clock, instant=instant)
        self.twins: dict[str, Twin] = {}
        self._timeouts_s: dict[str, float] = {}
        for resource, connection in connections(config).items():
            path = bundled.folder("sim") / f"{connection.model}.yaml"
            if not path.is_file():
                raise InputError(f"{connection.model} has no simulated twin; use a built-in model")
            kind = TWINS[read_definition(path)["twin"]]
            self.twins[resource] = kind(path, self.world, config, resource)
            self._timeouts_s[resource] = connection.timeout

    def connect(self, resource: str, kind: str | None = None) -> Wire:
        if kind is None:
            parsed = rname.parse_resource_name(resource)
            kind = f"{parsed.interface_type} {parsed.resource_class}"
        return Wire(self.twins[resource], kind, self._timeouts_s[resource])


def connections(config: Range) -> dict[str, Connection]:
    """Each address once, with the first instrument that has it."""
    controllers = [config.positioner.controller(name) for name in config.positioner.axes]
    found: dict[str, Connection] = {}
    for each in (config.receiver, config.switch, *controllers):
        if each and each.resource:
            found.setdefault(each.resource, each)
    return found
