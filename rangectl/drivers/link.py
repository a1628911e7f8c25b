"""One VISA connection. All traffic passes through its one exchange."""

import contextlib
import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import pyvisa
from pyvisa.constants import ControlFlow

from rangectl.drivers import transport
from rangectl.drivers.replies import MalformedReply, Replies, traffic
from rangectl.plan.addresses import as_visa_takes_it
from rangectl.plan.models import Model
from rangectl.plan.range import Connection
from rangectl.system.clock import Clock, SystemClock
from rangectl.system.errors import DataFault, LinkFault

T = TypeVar("T")
_SLOWEST_BYTES_PER_S = 50_000
"""The deadline of a long reply assumes this rate, which is below what GPIB manages."""
_QUIET_S = 0.1


class NoAnswer(LinkFault):
    """The connection stands, but nothing came in time."""


class Link:
    def __init__(
        self,
        name: str,
        connection: Connection,
        model: Model,
        manager: Any,
        clock: Clock | None = None,
    ) -> None:
        """`manager` opens the address, as a pyvisa.ResourceManager does."""
        self.name = name
        self.address = str(connection.resource)
        self.model = model
        self.timeout_s = connection.timeout
        self.identity: str | None = None
        self.healthy = False
        """This is false during an exchange, so one that is cut short forces a reconnection. A late
        reply would otherwise be taken for the next answer."""
        self.connections = 0
        """This counts the connections made. An instrument may forget a command between two."""
        self.faults = 0
        self.clock = clock or SystemClock()
        self.connection = connection
        self.is_serial = False
        self._baud_rate = connection.baud_rate or model.serial.baud_rate
        self._manager = manager
        self._resource: Any = None
        self._socket: transport.GuardedSocket | None = None
        self._timeout_now_s = 0.0
        self._write_end, self._read_end = connection.terminators()
        """The terminators stay None until it is known what kind of port this is."""

    def __str__(self) -> str:
        return f"{self.name} at {self.address}"

    def connect(self, identify: Callable[["Link"], str] | None = None) -> None:
        """Open the link and read the identity, since even a refused port can be opened."""
        self.close()
        traffic.debug("%s: opening %s", self.name, self.address)
        try:
            self._open()
        except Exception as error:  # Backends raise bare Exception and ValueError here.
            cause, advice = transport.cause_and_advice(error)
            raise self.fault(f"cannot be opened ({cause})", advice) from None
        self.healthy, self.connections = True, self.connections + 1
        try:
            identity = (identify or Link.ask_identity)(self)
        except BaseException:
            # Whatever cut it short, nothing may be sent to an instrument not yet identified.
            self.healthy = False
            raise
        if self.identity is not None and identity != self.identity:
            raise self.fault(f"now answers as {identity[:200]!r}, and was {self.identity!r}")
        self.identity = identity

    def _open(self) -> None:
        resource: Any = self._manager.open_resource(
            as_visa_takes_it(self.address), open_timeout=round(self.timeout_s * 1000)
        )
        self._resource, self._timeout_now_s = resource, 0.0
        ends = self.model.terminators
        self.is_serial = isinstance(resource, pyvisa.resources.SerialInstrument)
        if self.is_serial:
            ends = self.model.serial.terminators or ends
            resource.baud_rate = self._baud_rate
            if self.model.serial.rts_cts:
                resource.flow_control = ControlFlow.rts_cts
        self._write_end = self._write_end or ends.write
        self._read_end = self._read_end or ends.read
        resource.read_termination = self.model.prompt[-1] if self.model.prompt else self._read_end
        if isinstance(resource, pyvisa.resources.TCPIPSocket):
            self._socket = transport.tune_socket(resource)
        else:
            # Empties a reply left in the instrument. On a socket this call can spin for ever.
            with contextlib.suppress(pyvisa.Error, NotImplementedError):
                resource.clear()

    def ask_identity(self) -> str:
        if self.model.prompt:
            self.write_bytes(self._terminated(""))  # Ends what another program left half typed.
        elif self.is_serial and self.connections > 1:
            self.discard_input()  # Unlike a socket, the port still delivers a late reply.
        test = self.model.identity
        if test is None:
            return f"{self.model.title} (has no identity query)"
        identity = self.query(test.ask)
        if not self.is_its_identity(identity):
            raise self.not_this_model(
                f"answers as {identity[:200]!r}",
                "Check the address and the model; if both are right, put that text in `identity`",
            )
        return identity

    def is_its_identity(self, answer: str) -> bool:
        own, test = self.connection.identity, self.model.identity
        return own in answer if own else bool(test and re.search(test.expect, answer))

    def reuse_connection(self) -> bool:
        """Use a failed connection again, and return whether it was still open.

        This suits only a driver that can tell a late reply from the one that it wants.
        """
        self.healthy = self._resource is not None and self.identity is not None
        return self.healthy

    def close(self) -> None:
        resource, self._resource, self._socket = self._resource, None, None
        self.healthy = False
        if resource is not None:
            with contextlib.suppress(pyvisa.Error, OSError):
                resource.close()

    def fault(self, what: str, advice: str = "", kind: type[LinkFault] = LinkFault) -> LinkFault:
        self.healthy, self.faults = False, self.faults + 1
        traffic.debug("%s: FAULT %s", self.name, what)
        return kind(f"{self} {what}", advice)

    def bad_answer(self, what: str) -> DataFault:
        """Return a data fault, and force a reconnection: the answer may be to an older question."""
        return DataFault(str(self.fault(what)))

    def wrong_answer(self, question: str, answer: str, after: str | None = None) -> DataFault:
        since = f" after {after!r}" if after else ""
        return self.bad_answer(f"answered {question!r} with {answer[:200]!r}{since}")

    def not_this_model(self, what: str, advice: str = "") -> LinkFault:
        return self.fault(f"{what}, which is not a {self.model.title}", advice)

    def write(self, message: str) -> None:
        if not self.model.prompt:
            self._exchange(message, self.timeout_s, lambda _: None)
            self.clock.sleep(self.model.pause)
        elif answer := self.query(message):
            raise self.wrong_answer(message, answer)

    def write_bytes(self, data: bytes) -> None:
        """Send exactly these bytes, with no terminator."""
        self._exchange(data, self.timeout_s, lambda _: None)
        self.clock.sleep(self.model.pause)

    def query_bytes(self, data: bytes | None, count: int, wait_s: float = 0.0) -> bytes:
        """Send exactly `data`, if any, and return exactly `count` bytes, whatever they hold."""
        read = partial(Replies.exactly, count=count)
        return self._exchange(data, self._allowance(wait_s, count), read)

    def query(self, message: str, wait_s: float = 0.0, reply_bytes: int = 0) -> str:
        """Return the answer. The instrument may be busy for `wait_s` before the timeout starts."""
        read: Callable[[Replies], str] = Replies.line
        if prompt := self.model.prompt:
            read = partial(Replies.up_to_prompt, prompt=prompt, command=message)
        return self._exchange(message, self._allowance(wait_s, reply_bytes), read)

    def try_terminator(self, question: str, write_end: str | None) -> str:
        """Ask with this terminator and keep it, with whatever ends the answer.

        If this raises NoAnswer, another terminator may be tried.
        """
        self._write_end = write_end or self._write_end
        is_stream = self.is_serial or isinstance(self._resource, pyvisa.resources.TCPIPSocket)
        try:
            read = Replies.line_with_any_end if is_stream else Replies.line
            answer = self._exchange(question, self.timeout_s, read)
        except NoAnswer:
            self.healthy = True
            raise
        self._read_end = self._resource.read_termination
        return answer

    def discard_input(self) -> None:
        """Drop what the instrument sends, until it has been quiet for a moment."""
        deadline_s = self.clock.monotonic() + self.timeout_s
        try:
            while self.clock.monotonic() < deadline_s:
                self._exchange(None, _QUIET_S, lambda _: self._resource.read_bytes(1))
        except NoAnswer:
            self.healthy = True
        else:
            raise self.fault("keeps sending unasked")

    def read(self, wait_s: float = 0.0) -> str:
        """Return a further line, from an instrument that answers with several."""
        return self._exchange(None, self._allowance(wait_s, 0), Replies.line)

    def query_block(self, message: str, expected_bytes: int, *, hp: bool = False) -> bytes:
        read = Replies.hp_block if hp else Replies.block
        return self._exchange(message, self._allowance(0, expected_bytes), read)

    def _terminated(self, message: str) -> bytes:
        return f"{message}{self._write_end}".encode("latin-1")

    def _allowance(self, wait_s: float, reply_bytes: int) -> float:
        # Whole seconds, so that a usual trace needs no change of the VISA timeout.
        bytes_per_s = self._baud_rate // 10 if self.is_serial else _SLOWEST_BYTES_PER_S
        return self.timeout_s + wait_s + reply_bytes // bytes_per_s

    def _exchange(
        self, message: str | bytes | None, timeout_s: float, read: Callable[[Replies], T]
    ) -> T:
        """Send the message and read its reply. Text gets the terminator, and bytes do not."""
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
                data = self._terminated(message) if isinstance(message, str) else message
                self._resource.write_raw(data)
            answer = read(Replies(self.name, self._resource))
        except MalformedReply as error:
            raise self.fault(str(error)) from None
        except Exception as error:  # VXI-11, HiSLIP, USB and serial each raise kinds of their own.
            what = f"failed on {message or 'a reply'!r}"
            if transport.is_timeout(error):
                raise self.fault(f"{what}: no answer in {timeout_s:.3g} s", "", NoAnswer) from None
            cause, advice = transport.cause_and_advice(error)
            raise self.fault(f"{what}: {cause}", advice) from None
        self.healthy = True
        return answer
