"""VISA addresses: when two name one instrument, and whether this computer can open one."""

import contextlib
import os
import re
import socket
import sys
from typing import Any

from pyvisa import rname

PYVISA_PY = "@py"
_COM_PORT = re.compile(r"(?:\\\\\.\\)?(?:COM)?(\d+)", re.IGNORECASE)
_OR_VENDORS = 'or install a vendor\'s VISA and write `visa: "@ivi"` in the range'
_SUPPORT = {
    "USB": "PyUSB and libusb. Install rangectl with its `usb` extra",
    "GPIB": "the adapter's own driver and gpib-ctypes. Install that driver and the `gpib` extra",
}


def _parsed(address: str) -> Any:
    """Parse an address. Return None for an alias, which only a vendor's VISA can look up."""
    is_com = address.upper().startswith("COM") and _COM_PORT.fullmatch(address)
    try:
        return rname.parse_resource_name(f"ASRL{address}::INSTR" if is_com else address)
    except ValueError:
        return None


def serial_port(address: str) -> str | None:
    """Return the operating system's name for a serial port, or None for any other address."""
    parsed = _parsed(address)
    if parsed is None or parsed.interface_type != "ASRL":
        return None
    number = _COM_PORT.fullmatch(parsed.board)
    return f"COM{int(number[1])}" if number else str(parsed.board)


def as_visa_takes_it(address: str) -> str:
    """Return the address as pyvisa-py takes it, which knows COM3 only as ASRL3."""
    port = serial_port(address)
    return f"ASRL{port[3:]}::INSTR" if port and port.startswith("COM") else address


def instrument_key(address: str) -> str:
    """Return text that is the same for every known way to spell one instrument's address."""
    if port := serial_port(address):
        # A name under /dev/serial/by-id is a link to the port.
        address = f"ASRL{os.path.realpath(port)}::INSTR" if port[0] == "/" else address
    parsed = _parsed(as_visa_takes_it(address))
    if parsed is None or parsed.interface_type != "TCPIP":
        return str(parsed or address).lower()
    host = parsed.host_address.lower()
    with contextlib.suppress(OSError, UnicodeError):
        host = socket.gethostbyname(host)
    # Many instruments may answer on this computer, or behind one gateway.
    detail = str(getattr(parsed, "port", None) or parsed.lan_device_name).lower()
    return f"{host} {detail}" if host.startswith("127.") or "," in detail else host


def why_unreachable(address: str, visa: str) -> str | None:
    """Say what this computer lacks for an address, and what to do. Nothing is opened."""
    if visa != PYVISA_PY:
        return None
    parsed, port = _parsed(address), serial_port(address)
    if parsed is None:
        return f"{address} is an alias, unknown to pyvisa-py. Give the whole address, {_OR_VENDORS}"
    if port and port.startswith("COM") and sys.platform != "win32":
        return (
            f"{address} is a serial port as Windows names it. On this computer, write it like "
            "ASRL/dev/ttyUSB0::INSTR"
        )
    if parsed.interface_type in _SUPPORT and not _has_support(parsed):
        return f"{address} needs {_SUPPORT[parsed.interface_type]}, {_OR_VENDORS}"
    return None


def _has_support(parsed: Any) -> bool:
    """Tell whether pyvisa-py, which tries each kind of link as it is imported, has this one."""
    from pyvisa_py.sessions import Session  # type: ignore[import-untyped]

    lacking = (kind for (kind, _), _ in Session.iter_session_classes_issues())
    return parsed.interface_type_const not in lacking
