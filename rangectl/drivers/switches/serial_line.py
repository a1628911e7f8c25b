"""A PIN driver on a serial port's RTS or DTR line. pyvisa-py cannot set those; pySerial can."""

from typing import Any

from rangectl.drivers import transport
from rangectl.drivers.link import Link
from rangectl.drivers.replies import traffic
from rangectl.drivers.switches.table import SettlingSwitch
from rangectl.plan.addresses import serial_port

_READ_BACK_S = 0.1
"""A USB adapter reports its inputs only now and then."""


def open_port(address: str, timeout_s: float) -> Any:
    import serial

    port = serial.serial_for_url(
        serial_port(address) or address, timeout=timeout_s, do_not_open=True
    )
    port.rts = port.dtr = False  # Opening would otherwise assert both.
    port.open()
    return port


class SerialLines(Link):
    """This link reaches a serial port's lines. Its manager is a function like `open_port`."""

    def _open(self) -> None:
        self._resource = self._manager(self.address, self.timeout_s)

    def line(self, name: str, asserted: bool | None = None) -> bool:
        """Set an output if `asserted` is given, or else read an input. Return the line's state."""
        if not self.healthy:
            raise self.fault("is not connected")
        try:
            if asserted is None:
                asserted = bool(getattr(self._resource, name.lower()))
                traffic.debug("%s -> %s %d", self.name, name, asserted)
            else:
                traffic.debug("%s <- %s %d", self.name, name, asserted)
                setattr(self._resource, name.lower(), asserted)
        except Exception as error:  # pySerial passes on what the system raises.
            raise self.fault(
                f"failed on its {name} line: {transport.cause_and_advice(error)[0]}",
                "Check that the adapter is plugged in, and that it has this line",
            ) from None
        return asserted


class SerialLineSwitch(SettlingSwitch):
    uses_lines = True
    link: SerialLines

    def identify(self, link: Link) -> str:
        self.link.line(str(self.config.channel), False)
        return self.model.title

    def drive(self, *, second: bool) -> None:
        self.link.line(str(self.config.channel), second)
        deadline_s = self._clock.monotonic() + _READ_BACK_S
        while self.config.read_back and self.link.line(self.config.read_back) != second:
            if self._clock.monotonic() > deadline_s:
                raise self.link.bad_answer(
                    f"has {self.config.read_back} not following {self.config.channel}. "
                    "Check the wire between them"
                )
            self._clock.sleep(0.001)
