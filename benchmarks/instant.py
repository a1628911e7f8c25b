"""Instruments that answer at once: `python -m benchmarks.instant RANGE` serves them.

The simulator's physics takes longer than the programs being timed, and would hide the difference
between them. So a scan's few messages are answered from memory, and only the set-up reaches it.
"""

import itertools
import math
import re
import sys
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.plans import POINTS
from rangectl.commands.serve import serve
from rangectl.simulator.bench import Outgoing

_SEEK = re.compile(rb"(1[AB])SK[PN] (\S+)")
_VARIANTS = 31
_SIGNAL = 0.01 * np.exp(-1j * np.linspace(0, 250, POINTS))
_LEVELS = {b"0": (1, 0.1), b"1": (0.1j, -1)}
"""Each state of the switch reads these at roll 0 and at roll 90."""


def _block(data: bytes) -> bytes:
    return b"#%d%d%s\n" % (len(str(len(data))), len(data), data)


class Instruments:
    def __init__(self) -> None:
        noise = np.random.default_rng(0).standard_normal((_VARIANTS, 2 * POINTS))
        self._noise = itertools.cycle(1e-5 * noise.view(complex))
        self._angles = {b"1A": b"0", b"1B": b"0"}
        self._closed = b"0"
        self._level = 0j
        self.settings: dict[bytes, list[Outgoing]] = {}
        """Answers to the question that checks the receiver's settings."""

    def answer(self, message: bytes) -> bytes | None:
        """None for a message that is the simulator's to answer."""
        if message == b"SENS1:SWE:MODE SING;*OPC?":
            roll, (along, across) = math.radians(float(self._angles[b"1A"])), _LEVELS[self._closed]
            self._level = along * math.cos(roll) + across * math.sin(roll)
            return b"+1\n"
        if message.endswith(b"CALC1:DATA? SDATA"):
            return _block((self._level * _SIGNAL + next(self._noise)).tobytes())
        if message.startswith(b":ROUTe:CLOSe?"):
            return self._closed + b"\n"
        if message.startswith(b":ROUTe:"):
            self._closed = b"1" if b"CLOSe" in message else b"0"
            return b""
        if message[2:3] == b":":  # The simulated EMCenter takes no colon.
            return None
        if message.endswith(b"DIR?"):
            return b"0\r"
        if message.endswith(b"CP?"):
            return self._angles[message[:2]] + b" DEGREES\r"
        if seek := _SEEK.fullmatch(message):
            self._angles[seek[1]] = seek[2]
            return b"OK\r"
        return None


class Wire:
    """Stands in front of the wire to a simulated instrument."""

    greeting = b""

    def __init__(self, instruments: Instruments, behind: Any) -> None:
        self._instruments, self._behind = instruments, behind

    def receive(self, data: bytes) -> Iterator[Outgoing]:
        settings = self._instruments.settings
        for line in data.splitlines(keepends=True):
            if (reply := self._instruments.answer(line.strip())) is not None:
                if reply:
                    yield Outgoing(0, reply)
            elif line.endswith(b":OUTP?;:SYST:ERR?\n"):
                if line not in settings:
                    settings[line] = list(self._behind.receive(line))
                yield from settings[line]
            else:
                yield from self._behind.receive(line)


def main() -> None:
    instruments = Instruments()
    with serve(sys.argv[1], real_time=False) as served:
        bench: Any = served.bench
        connect = bench.connect
        bench.connect = lambda *address: Wire(instruments, connect(*address))
        print(served.range_text, end="...\n", flush=True)
        threading.Event().wait()


if __name__ == "__main__":
    main()
