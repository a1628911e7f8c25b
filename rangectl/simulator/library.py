"""A VISA library whose instruments are a bench's twins. The drivers cannot tell."""

import itertools
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import pyvisa
from pyvisa.constants import VI_ERROR_RSRC_NFOUND, VI_ERROR_TMO, ResourceAttribute, StatusCode
from pyvisa_sim.highlevel import SimVisaLibrary
from pyvisa_sim.sessions.session import Session

from rangectl.simulator.bench import Bench, Outgoing, Wire, parsed_address

_numbers = itertools.count(1)


@dataclass
class _Port:
    wire: Wire
    pending: deque[Outgoing] = field(default_factory=deque)
    arrived: bytearray = field(default_factory=bytearray)
    dropped: bool = False


class _BenchLibrary(SimVisaLibrary):  # type: ignore[misc]
    """This replaces pyvisa-sim's read, which goes byte by byte and spoils binary data."""

    bench: Bench

    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self._ports: dict[int, _Port] = {}

    def parse_resource_extended(self, session: int, resource_name: str) -> Any:
        return super().parse_resource_extended(session, str(parsed_address(resource_name)))

    def open(self, session: int, resource_name: str, *_: Any, **__: Any) -> tuple[int, StatusCode]:
        parsed = parsed_address(resource_name)
        names = {str(parsed_address(each)): each for each in self.bench.twins}
        if str(parsed) not in names:
            raise pyvisa.VisaIOError(VI_ERROR_RSRC_NFOUND)
        kind = Session.get_session_class(parsed.interface_type_const, parsed.resource_class)
        handle = next(_numbers)
        # pyvisa-sim takes only a number for the board, and a serial port may have a name.
        self.sessions[handle] = kind(session, resource_name, replace(parsed, board="0"))
        interface = f"{parsed.interface_type} {parsed.resource_class}"
        wire = self.bench.connect(names[str(parsed)], interface)
        self._ports[handle] = _Port(wire, arrived=bytearray(wire.greeting))
        return handle, StatusCode.success

    def close(self, session: int) -> StatusCode:
        self._ports.pop(session, None)
        self.sessions.pop(session, None)
        return StatusCode.success

    def write(self, session: int, data: bytes) -> tuple[int, StatusCode]:
        port = self._ports[session]
        if port.dropped:
            raise BrokenPipeError
        try:
            port.pending.extend(port.wire.receive(data))
        except ConnectionError:
            port.dropped = True
        return len(data), StatusCode.success

    def read(self, session: int, count: int) -> tuple[bytes, StatusCode]:
        port, clock = self._ports[session], self.bench.world.clock
        attribute = self.sessions[session].get_attribute
        deadline_s = clock.monotonic() + attribute(ResourceAttribute.timeout_value)[0] / 1000
        end = attribute(ResourceAttribute.termchar)[0]
        by_line = attribute(ResourceAttribute.termchar_enabled)[0]
        while True:
            line = port.arrived.find(end, 0, count) + 1 if by_line else 0
            if line or len(port.arrived) >= count:
                data = bytes(port.arrived[: line or count])
                del port.arrived[: line or count]
                if line:
                    return data, StatusCode.success_termination_character_read
                return data, StatusCode.success_max_count_read
            if by_line and port.arrived and port.wire.has_end_signal:
                data, port.arrived = bytes(port.arrived), bytearray()
                return data, StatusCode.success
            if port.dropped:
                raise ConnectionResetError("the instrument closed the connection")
            if not port.pending or port.pending[0].at_s > deadline_s:
                clock.sleep(deadline_s - clock.monotonic())
                raise pyvisa.VisaIOError(VI_ERROR_TMO)
            clock.sleep(port.pending[0].at_s - clock.monotonic())
            port.arrived += port.pending.popleft().data


def resource_manager(bench: Bench) -> pyvisa.ResourceManager:
    # PyVISA caches libraries by path, so each bench needs a name of its own.
    library = _BenchLibrary(f"rangectl bench {next(_numbers)}")
    library.bench = bench
    return pyvisa.ResourceManager(library)
