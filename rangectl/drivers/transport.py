"""What lies under a link: mending pyvisa-py's sockets, and putting its errors into words."""

import contextlib
import socket
import time
from typing import Any

import pyvisa
from pyvisa.constants import VI_ERROR_TMO, ResourceAttribute


class GuardedSocket(socket.socket):
    """This socket raises where pyvisa-py would wait on a slow reply or spin on a closed peer."""

    deadline = float("inf")

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if time.monotonic() > self.deadline:
            raise TimeoutError("the reply came too slowly")
        data = super().recv(size, flags)
        if not data:
            raise ConnectionResetError("the instrument closed the connection")
        return data


def tune_socket(resource: Any) -> GuardedSocket | None:
    """Guard the socket, and set TCP_NODELAY: without it, a query after a write stalls for 44 ms."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    plain = getattr(session, "interface", None)
    if session is None or not isinstance(plain, socket.socket):
        with contextlib.suppress(pyvisa.Error):
            resource.set_visa_attribute(ResourceAttribute.tcpip_nodelay, True)
        return None
    session.interface = guarded = GuardedSocket(
        plain.family, plain.type, plain.proto, plain.detach()
    )
    guarded.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return guarded


def is_timeout(error: Exception) -> bool:
    return getattr(error, "error_code", None) == VI_ERROR_TMO


def cause_and_advice(error: Exception) -> tuple[str, str]:
    said = " ".join(str(error).split())
    advice = "Check the power, the cable and the address"
    if isinstance(error, BrokenPipeError | ConnectionRefusedError):
        return "the connection was refused or lost", advice
    # On Windows, pyvisa-py calls a refused port a timeout.
    if said.startswith("could not connect") and said.endswith((str(VI_ERROR_TMO), "timeout")):
        return "the connection was refused, or nothing answered", advice
    advice = "Check the port's name, that you may use it, and that no other program has it open"
    return said or type(error).__name__, advice if "could not open port" in said else ""
