"""Where a reply ends: at a line end, at a prompt, or after a count of bytes."""

import logging
from dataclasses import dataclass
from typing import Any

from pyvisa.constants import ResourceAttribute

traffic = logging.getLogger("rangectl.traffic")

_MAX_REPLY_BYTES = 32_000_000
_MOST_STALE_REPLIES = 5
_LINE_ENDS = b"\r\n\0"


class MalformedReply(Exception):
    """A reply had the wrong form. The message is written to follow the instrument's name."""


@dataclass(frozen=True, slots=True)
class Replies:
    name: str
    resource: Any

    def line(self) -> str:
        # Some units end a line with LF CR, or greet a connection with an empty one.
        for _ in range(3):
            line: str = self.resource.read_raw().decode("latin-1").strip(" \t\r\n\0")
            traffic.debug("%s -> %.200r", self.name, line)
            if line:
                return line
        raise MalformedReply("answers with empty lines")

    def line_with_any_end(self) -> str:
        """Return a line, and make whatever ends it the resource's terminator."""
        line = b""
        while len(line) < 1000:
            byte = self.resource.read_bytes(1)
            if byte not in _LINE_ENDS:
                line += byte
            elif line.strip():
                self.resource.read_termination = byte.decode()
                break
        traffic.debug("%s -> %.200r", self.name, line)
        return line.decode("latin-1").strip()

    def up_to_prompt(self, prompt: str, command: str) -> str:
        """Return what follows the command's echo. Greetings and older replies are skipped."""
        for _ in range(_MOST_STALE_REPLIES):
            text = ""
            while not text.endswith(prompt) and len(text) < _MAX_REPLY_BYTES:
                text += self.resource.read_raw().decode("latin-1")
            traffic.debug("%s -> %.200r", self.name, text)
            _, echo, answer = text.removesuffix(prompt).partition(command)
            if echo:
                return answer.strip()
        raise MalformedReply(f"does not echo {command!r}")

    def exactly(self, count: int, end_bytes: int = 0) -> bytes:
        # The bytes may hold the terminator, and stopping at each is ten times slower.
        self.resource.set_visa_attribute(ResourceAttribute.termchar_enabled, False)
        try:
            data: bytes = self.resource.read_bytes(count + end_bytes)
        finally:
            self.resource.set_visa_attribute(ResourceAttribute.termchar_enabled, True)
        traffic.debug("%s -> block of %d bytes", self.name, count)
        return data

    def block(self) -> bytes:
        """Return the data of an IEEE 488.2 block: '#', a digit n, n digits of count, data, LF."""
        head = self.resource.read_bytes(2)
        if head[:1] != b"#" or head[1:] not in b"123456789":
            raise _no_block(head)
        count = int(self.resource.read_bytes(int(head[1:])))
        if count > _MAX_REPLY_BYTES:
            raise MalformedReply(f"announced a block of {count} bytes")
        data = self.exactly(count, end_bytes=1)
        if data[-1:] != b"\n":
            raise MalformedReply("sent a block that does not end where it said")
        return data[:-1]

    def hp_block(self) -> bytes:
        """Return the data of an HP block: '#A', two bytes of count, data, and no terminator."""
        head = self.exactly(4)
        if head[:2] != b"#A":
            raise _no_block(head)
        return self.exactly(int.from_bytes(head[2:], "big"))


def _no_block(head: bytes) -> MalformedReply:
    return MalformedReply(f"sent {head!r}… in place of a binary block; was it preset?")
