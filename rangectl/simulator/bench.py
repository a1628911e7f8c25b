"""A range file's instruments as twins on one world, and the wire to each of them."""

import pkgutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pyvisa import rname

from rangectl.plan.addresses import as_visa_takes_it
from rangectl.plan.range import Connection, Range
from rangectl.simulator.fields import Design
from rangectl.simulator.positioner import PositionerTwin
from rangectl.simulator.twin import Twin, read_definition
from rangectl.simulator.world import World
from rangectl.system import bundled
from rangectl.system.clock import Clock
from rangectl.system.errors import InputError

_TRACE_BYTES = 100
_DISCONNECTING = ("link_dropped", "link_refused", "reboot")


def parsed_address(address: str) -> Any:
    """Parse a VISA address. An alias is taken for an instrument on the network."""
    try:
        return rname.parse_resource_name(as_visa_takes_it(address))
    except ValueError:
        return rname.parse_resource_name(f"TCPIP::{address}::INSTR")


@dataclass(frozen=True)
class Outgoing:
    at_s: float
    data: bytes


class Wire:
    """This is one connection to a twin. Link faults strike here, whatever carries the bytes."""

    def __init__(self, twin: Twin, kind: str, connection: Connection) -> None:
        """`kind` is the VISA interface and class, as in 'TCPIP SOCKET'."""
        self.twin = twin
        # A range file that names a terminator describes a unit that has been set to it.
        ends = zip(connection.terminators(), twin.line_ends(kind), strict=True)
        self._query_end, self._reply_end = ((own or usual).encode() for own, usual in ends)
        self.has_end_signal = kind.endswith("INSTR") and not kind.startswith("ASRL")
        """On GPIB and VXI-11, a signal marks the end of a reply."""
        self._timeout_s = connection.timeout
        self._received = b""
        self.greeting = twin.greeting(kind)

    def receive(self, data: bytes) -> Iterator[Outgoing]:
        """Yield the replies to these bytes. Raise ConnectionError when the link goes down."""
        twin, faults = self.twin, self.twin.world.faults
        messages, self._received = twin.split(self._received + data, self._query_end)
        for message in messages:
            fault = faults.inject(twin.role, *_DISCONNECTING, "preset", "error_queue")
            if isinstance(twin, PositionerTwin) and faults.inject(twin.role, "zero_lost"):
                twin.lose_zero()
                fault = "link_dropped"
            if fault == "reboot":
                twin.restart()
            if fault == "preset":
                twin.preset()
            if fault == "error_queue":
                twin.queue_error('-310,"System error"')
            if faults.is_down(twin.role) or fault in _DISCONNECTING:
                raise ConnectionResetError("the instrument closed the connection")
            twin.reply_at_s = 0.0
            reply = twin.answer(message.decode("latin-1"))
            if reply is not None:
                yield from self._deliver(twin.ended(reply, self._reply_end))

    def _deliver(self, reply: bytes) -> Iterator[Outgoing]:
        twin = self.twin
        kinds = ["timeout", "late_reply", *(["cut_block"] if len(reply) > _TRACE_BYTES else [])]
        fault, at_s = twin.world.faults.inject(twin.role, *kinds), twin.reply_at_s
        if fault == "late_reply":
            at_s = twin.now() + 2 * self._timeout_s + 4 * max(at_s - twin.now(), 0)
        if fault != "timeout":
            yield Outgoing(at_s, reply[: len(reply) // 2] if fault == "cut_block" else reply)


class Bench:
    def __init__(
        self,
        config: Range,
        clock: Clock,
        *,
        instant: bool = False,
        designs: Mapping[str, Design] | None = None,
    ) -> None:
        self.world = World(config, clock, instant=instant, designs=designs or {})
        self.twins: dict[str, Twin] = {}
        self._connections = config.connections()
        for resource, connection in self._connections.items():
            model, own = connection.model, config.switch
            is_shared = own and not own.is_manual and own.resource in (None, resource)
            if connection is config.receiver and own and is_shared:
                model = own.model
            path = bundled.folder("sim") / f"{model}.yaml"
            if not path.is_file():
                raise InputError(f"{model} has no simulated twin; use a built-in model")
            definition = read_definition(path)
            kind = pkgutil.resolve_name(f"{__package__}.{definition['twin']}")
            self.twins[resource] = twin = kind(definition, self.world, config, resource)
            self.world.faults.include(twin.role, twin.suffers, twin.lacks)

    def connect(self, resource: str, kind: str) -> Wire:
        return Wire(self.twins[resource], kind, self._connections[resource])
