"""An instrument that knows one conversation, and fails on any departure from it.

In a script, `>` is a message to the instrument and `<` a reply; each gets its terminator.
`>>` and `<<` get none. `<#` is a block of little-endian 64-bit floats. Escapes such as \\r work.
`<-` is a read that must time out.
"""

import struct
from collections import deque
from contextlib import contextmanager

import pytest
import pyvisa

from rangectl.plan.range import Range
from rangectl.system.clock import VirtualClock
from tests.drivers.benches import RANGE, station_for


class Script:
    """Stands in for both the resource manager and the resource. Its failures are not Exceptions,
    so that the link cannot take them for faults of an instrument."""

    def __init__(self, text, write_end, read_end):
        self.read_termination = None
        self.steps = deque()
        self.unread = b""
        for line in filter(None, map(str.strip, text.splitlines())):
            mark, _, body = line.partition(" ")
            data = body.encode("latin-1").decode("unicode_escape").encode("latin-1")
            if mark == "<#":
                data = b"".join(struct.pack("<d", float(each)) for each in body.split())
                data = b"#6%06d" % len(data) + data
            if mark == "<-":
                self.steps.append(("-", b""))
                continue
            end = {">": write_end, "<": read_end, "<#": read_end, ">>": b"", "<<": b""}[mark]
            self.steps.append((mark[0], data + end))

    def open_resource(self, address, open_timeout):
        self.unread = b""
        return self

    def write_raw(self, data):
        if self.unread.strip():
            pytest.fail(f"sent {data!r} with {self.unread!r} unread")
        expected = self.steps.popleft()[1] if self.steps else None
        if data != expected:
            pytest.fail(f"sent {data!r}, not {expected!r}")
        while self.steps and self.steps[0][0] == "<":
            self.unread += self.steps.popleft()[1]

    def read_raw(self):
        return self.read_bytes(self.unread.find(self.read_termination[-1].encode()) + 1)

    def read_bytes(self, count):
        if not self.unread and self.steps and self.steps[0][0] == "-":
            self.steps.popleft()
            raise pyvisa.VisaIOError(pyvisa.constants.VI_ERROR_TMO)
        if not 0 < count <= len(self.unread):
            pytest.fail(f"read with only {self.unread!r} to come")
        data, self.unread = self.unread[:count], self.unread[count:]
        return data

    def set_visa_attribute(self, name, value):
        assert name == pyvisa.constants.ResourceAttribute.termchar_enabled

    def clear(self):
        self.unread = b""

    def close(self):
        self.read_termination = None


@contextmanager
def conversation(text, write_end=b"\n", read_end=b"\n", clock=None, **sections):
    """A station, whose one instrument in use must hear and say exactly this."""
    script = Script(text, write_end, read_end)
    yield station_for(Range.model_validate(RANGE | sections), script, clock or VirtualClock())
    assert not script.steps, f"never sent {script.steps[0][1]!r}"
    assert not script.unread.strip(), f"never read {script.unread!r}"
