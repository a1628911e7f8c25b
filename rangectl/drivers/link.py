"""One VISA connection. All traffic passes through its one exchange."""

import contextlib
import logging
import re
import socket
import time
from collections.abc import Callable
from typing import Any, TypeVar

import pyvisa
from pyvisa.constants import ControlFlow, ResourceAttribute

from rangectl.clock import Clock, SystemClock
from rangectl.config.models import Model
from rangectl.config.range import Connection
from rangectl.errors import DataFault, LinkFault

traffic = logging.getLogger("rangectl.traffic")

T = TypeVar("T")
_NO_PEER = (BrokenPipeError, ConnectionRefusedError)
_MAX_REPLY_BYTES = 32_000_000
_SLOWEST_BYTES_PER_S = 50_000
"""Below what GPIB manages, for the deadline of a long reply."""


class _GuardedSocket(socket.socket):
    """pyvisa-py waits on a trickling reply for ever, and spins on a closed peer."""

    deadline = float("inf")

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if time.monotonic() > self.deadline:
            raise TimeoutError("the reply came too slowly")
        data = super().recv(size, flags)
        if not data:
            raise ConnectionResetError("the instrument closed the connection")
        return data


class Link:
    def __init__(
        self,
        name: str,
        connection: Connection,
        model: Model,
        manager: pyvisa.ResourceManager,
        clock: Clock | None = None,
    ) -> None:
        self.name = name
        self.address = str(connection.resource)
        self.model = model
        self.timeout_s = connection.timeout
        self.identity: str | None = None
        self.healthy = False
        """False from the start of an exchange to its end, so one cut short forces a reconnect:
        a late reply would otherwise be taken for the next answer."""
        self.connections = 0
        """How often it has been opened. What an instrument was told may not outlast that."""
        self._clock = clock or SystemClock()
        self._connection = connection
        self._manager = manager
        self._resource: Any = None
        self._socket: _GuardedSocket | None = None
        self._timeout_now_s = 0.0
        self._write_end = b"\n"

    def __str__(self) -> str:
        return f"{self.name} at {self.address}"

    def connect(self, identify: Callable[["Link"], str] | None = None) -> None:
        """Not done until the identity has been read: opening a refused port succeeds."""
        self.close()
        traffic.debug("%s: opening %s", self.name, self.address)
        try:
            self._open()
        except Exception as error:  # Backends raise bare Exception and ValueError here.
            raise self.fault(f"cannot be opened ({_plain(error)})", _advice(error)) from None
        self.healthy, self.connections = True, self.connections + 1
        try:
            identity = (identify or Link._ask_identity)(self)
        except BaseException:
            # Whatever cut it short, nothing may be sent to an instrument not yet identified.
            self.healthy = False
            raise
        if self.identity is not None and identity != self.identity:
            raise self.fault(f"now answers as {identity[:200]!r}, and was {self.identity!r}")
        self.identity = identity

    def _open(self) -> None:
        resource: Any = self._manager.open_resource(
            self.address, open_timeout=round(self.timeout_s * 1000)
        )
        self._resource, self._timeout_now_s = resource, 0.0
        ends = self.model.terminators
        if isinstance(resource, pyvisa.resources.SerialInstrument):
            ends = self.model.serial.terminators or ends
            resource.baud_rate = self._connection.baud_rate or self.model.serial.baud_rate
            if self.model.serial.rts_cts:
                resource.flow_control = ControlFlow.rts_cts
        own = self._connection.terminator_text
        resource.read_termination = own or ends.read
        self._write_end = (own or ends.write).encode("ascii")
        if isinstance(resource, pyvisa.resources.TCPIPSocket):
            self._tune_socket()
        else:
            # Empties a reply left in the instrument. On a socket this call can spin for ever.
            with contextlib.suppress(pyvisa.Error, NotImplementedError):
                resource.clear()

    def _tune_socket(self) -> None:
        """Without TCP_NODELAY a write followed by a query stalls for 44 ms."""
        session = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        plain = getattr(session, "interface", None)
        if session is not None and isinstance(plain, socket.socket):
            session.interface = self._socket = _GuardedSocket(
                plain.family, plain.type, plain.proto, plain.detach()
            )
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            with contextlib.suppress(pyvisa.Error):
                self._resource.set_visa_attribute(ResourceAttribute.tcpip_nodelay, True)

    def _ask_identity(self) -> str:
        test = self.model.identity
        if test is None:
            return f"{self.model.title} (has no identity query)"
        identity = self.query(test.ask)
        own = self._connection.identity
        if not (own in identity if own else re.search(test.expect, identity)):
            raise self.fault(
                f"answers as {identity[:200]!r}, which is not a {self.model.title}",
                "Check the address and the model; if both are right, put that text in `identity`",
            )
        return identity

    def reuse_connection(self) -> bool:
        """Use a failed connection again, if it is still open. For a driver that can tell a late
        reply from the one it wants, on an instrument that a new connection would harm."""
        self.healthy = self._resource is not None and self.identity is not None
        return self.healthy

    def close(self) -> None:
        resource, self._resource, self._socket = self._resource, None, None
        self.healthy = False
        if resource is not None:
            with contextlib.suppress(pyvisa.Error, OSError):
                resource.close()

    def fault(self, what: str, advice: str = "") -> LinkFault:
        self.healthy = False
        traffic.debug("%s: FAULT %s", self.name, what)
        return LinkFault(f"{self} {what}", advice)

    def bad_answer(self, what: str) -> DataFault:
        """The answer may belong to an earlier question, so this too forces a reconnect."""
        return DataFault(str(self.fault(what)))

    def write(self, message: str) -> None:
        self._exchange(message, self.timeout_s, lambda: None)
        self._clock.sleep(self.model.pause)

    def write_bytes(self, data: bytes) -> None:
        """Exactly these, with no terminator."""
        self._exchange(data, self.timeout_s, lambda: None)
        self._clock.sleep(self.model.pause)

    def query_bytes(self, data: bytes, count: int, wait_s: float = 0.0) -> bytes:
        """Sends exactly `data`, and reads exactly `count` bytes, whatever they hold."""
        return self._exchange(data, self._allowance(wait_s, count), lambda: self._read_bytes(count))

    def read_bytes(self, count: int, wait_s: float = 0.0) -> bytes:
        """More of a binary reply."""
        return self._exchange(None, self._allowance(wait_s, count), lambda: self._read_bytes(count))

    def query(self, message: str, wait_s: float = 0.0, reply_bytes: int = 0) -> str:
        """`wait_s` is how long the instrument may rightly be busy first."""
        return self._exchange(message, self._allowance(wait_s, reply_bytes), self._read_line)

    def read(self, wait_s: float = 0.0) -> str:
        """A further line, from an instrument that answers with several."""
        return self._exchange(None, self._allowance(wait_s, 0), self._read_line)

    def query_block(self, message: str, expected_bytes: int) -> bytes:
        return self._exchange(message, self._allowance(0, expected_bytes), self._read_block)

    def _allowance(self, wait_s: float, reply_bytes: int) -> float:
        # Whole seconds, so that a usual trace needs no change of the VISA timeout.
        return self.timeout_s + wait_s + reply_bytes // _SLOWEST_BYTES_PER_S

    def _exchange(self, message: str | bytes | None, timeout_s: float, read: Callable[[], T]) -> T:
        """Text gets the terminator, and bytes go as they are."""
        if not self.healthy:
            raise self.fault("is not connected")
        self.healthy = False
        try:
            if timeout_s != self._timeout_now_s:
                self._resource.timeout, self._timeout_now_s = timeout_s * 1000, timeout_s
            if self._socket:
                self._socket.deadline = time.monotonic() + timeout_s
            if message is not None:
                traffic.debug("%s <- %r", self.name, message)
                if isinstance(message, str):
                    self._resource.write_raw(message.encode("latin-1") + self._write_end)
                else:
                    self._resource.write_raw(message)
            answer = read()
        except LinkFault:
            raise
        except Exception as error:  # VXI-11, HiSLIP, USB and serial each raise kinds of their own.
            late = getattr(error, "error_code", None) == pyvisa.constants.VI_ERROR_TMO
            cause = f"no answer in {timeout_s:.3g} s" if late else _plain(error)
            raise self.fault(
                f"failed on {message or 'a reply'!r}: {cause}", _advice(error)
            ) from None
        self.healthy = True
        return answer

    def _read_line(self) -> str:
        # Some units end a line with LF CR, or greet a connection with an empty one.
        for _ in range(3):
            line: str = self._resource.read_raw().decode("latin-1").strip(" \t\r\n\0")
            traffic.debug("%s -> %.200r", self.name, line)
            if line:
                return line
        raise self.fault("answers with empty lines")

    def _read_bytes(self, count: int, end_bytes: int = 0) -> bytes:
        # The bytes may hold the terminator, and stopping at each is ten times slower.
        self._resource.set_visa_attribute(ResourceAttribute.termchar_enabled, False)
        try:
            data: bytes = self._resource.read_bytes(count + end_bytes)
        finally:
            self._resource.set_visa_attribute(ResourceAttribute.termchar_enabled, True)
        traffic.debug("%s -> block of %d bytes", self.name, count)
        return data

    def _read_block(self) -> bytes:
        """IEEE 488.2: '#', a digit n, n digits of count, the bytes, LF."""
        head = self._resource.read_bytes(2)
        if head[:1] != b"#" or head[1:] not in b"123456789":
            raise self.fault(f"sent {head!r}… in place of a binary block; was it preset?")
        count = int(self._resource.read_bytes(int(head[1:])))
        if count > _MAX_REPLY_BYTES:
            raise self.fault(f"announced a block of {count} bytes")
        data = self._read_bytes(count, end_bytes=1)
        if data[-1:] != b"\n":
            raise self.fault("sent a block that does not end where it said")
        return data[:-1]


def _plain(error: Exception) -> str:
    if isinstance(error, _NO_PEER):
        return "the connection was refused or lost"
    return " ".join(str(error).split()) or type(error).__name__


def _advice(error: Exception) -> str:
    return "Check the power, the cable and the address" if isinstance(error, _NO_PEER) else ""
