"""Simulated NanoVNAs: the H with its text shell, and the V2 with its registers. RF is never off."""

import struct
from collections import deque

import numpy as np

from rangectl.simulator.fields import Complex, Real
from rangectl.simulator.receiver import ReceiverTwin
from rangectl.simulator.twin import Reply

_POWER_DBM = -10.0


class _NanoVnaTwin(ReceiverTwin):
    lacks = ("error_queue",)

    def preset(self) -> None:
        self.settings |= {"start": 5e4, "stop": 9e8, "points": 101, "if_bandwidth": 4e3}
        self.settings["power"] = _POWER_DBM
        super().preset()

    def frequency_hz(self) -> Real:
        return super().frequency_hz().round()

    def tune(self, start_hz: float, stop_hz: float, points: int) -> None:
        self.settings |= {"start": start_hz, "stop": stop_hz, "points": points}
        self.changed("start")


class NanoVnaHTwin(_NanoVnaTwin):
    """The H holds a calibration, which only the mask of `scan` leaves out."""

    most_points = 101

    def preset(self) -> None:
        super().preset()
        self._divider, self._drive = 1, 2

    def unknown(self, command: str) -> Reply:
        return f"{command.split()[0]}?"

    def do_info(self) -> Reply:
        if self.has_quirk("old_firmware"):
            return "Board: NanoVNA\r\nVersion: 0.8.0"
        return f"Board: NanoVNA-H\r\nVersion: 1.2.52 [p:{self.most_points}, IF:12k, ADC:192k]"

    def do_park(self, frequency_hz: str) -> None:
        self.tune(int(frequency_hz), int(frequency_hz), 1)

    def do_power(self, step: str | None) -> Reply:
        if step is None:
            return f"usage: power {{0-3}}|{{255 - auto}}\r\npower: {self._drive}"
        self._drive = int(step)
        return None

    def do_bandwidth(self, count: str | None) -> Reply:
        if count is not None:
            self._divider = min(int(count), 511) + 1
            self.settings["if_bandwidth"] = 4000 / self._divider
            self.changed("if_bandwidth")
        return f"bandwidth {self._divider - 1} ({4000 // self._divider}Hz)"

    def do_scan(self, start_hz: str, stop_hz: str, points: str, mask: str) -> Reply:
        if not 0 < int(start_hz) <= int(stop_hz):
            return "frequency range is invalid"
        if not 2 <= int(points) <= self.most_points:
            return f"sweep points exceeds range {self.most_points}"
        self.tune(int(start_hz), int(stop_hz), int(points))
        self.settings["correction"] = "0" if int(mask) & 0b111000 == 0b111000 else "1"
        values = self.trace("S21").tolist()
        self.reply_at_s = self.sweep_ends_s()
        rows = zip(self.stimulus().frequency_hz.tolist(), values, strict=True)
        return "\r\n".join(f"{hz:.0f} {z.real:.9f} {z.imag:.9f} " for hz, z in rows)


_LENGTHS = {0x10: 2, 0x11: 2, 0x12: 2, 0x18: 3, 0x20: 3, 0x21: 4, 0x22: 6, 0x23: 10}
"""A command's first byte gives its length. Commands that are not listed have one byte."""
_QUEUE, _QUEUE_LENGTH = 0x30, 127
_REFERENCE = 2**29 * np.exp(0.7j)


class NanoVnaV2Twin(_NanoVnaTwin):
    """The V2 sweeps without end into a queue, which drops new records when it is full."""

    def preset(self) -> None:
        super().preset()
        self.settings["if_bandwidth"] = 400.0
        self._registers = bytearray(0x110)
        self._registers[0xF0:0xF5] = (int(each) for each in self.definition["identity"])
        if self.has_quirk("old_firmware"):
            self._registers[0xF3:0xF5] = (1, 1)
        self._values: Complex = np.ones(1, complex)
        self._queue: deque[tuple[int, complex]] = deque()
        self._index, self._made_s = 0, self.now()

    def split(self, received: bytes, end: bytes) -> tuple[list[bytes], bytes]:
        messages = []
        while received and len(received) >= (length := _LENGTHS.get(received[0], 1)):
            messages.append(received[:length])
            received = received[length:]
        return messages, received

    def answer(self, message: str) -> bytes | None:
        code, *rest = message.encode("latin-1")
        if code == 0x0D:
            return b"2"
        if code == 0x18:
            return b"".join(self._record() for _ in range(rest[1]))
        if code in (0x10, 0x11, 0x12):
            return bytes(self._registers[rest[0] : rest[0] + 2 ** (code - 0x10)])
        if code in _LENGTHS and rest[0] == _QUEUE:
            self._empty_queue()
        elif code in _LENGTHS:
            self._registers[rest[0] : rest[0] + len(rest) - 1] = rest[1:]
            start_hz, step_hz, points = struct.unpack_from("<Q8xQ8xH", self._registers)
            points = min(max(points, 1), int(self.definition["most_points"]))
            self.tune(start_hz or 5e4, (start_hz or 5e4) + step_hz * (points - 1), points)
        return None

    def _empty_queue(self) -> None:
        """Empty the queue. The record in progress still belongs to the earlier sweep."""
        stale, self._values = self._values[self._index], self.trace("S21")
        if self.has_quirk("old_firmware"):
            self._values[0] *= 0.5
        self._index = (self._index + 7) % len(self._values)
        self._queue, self._made_s = deque(), self.now()
        self._make(stale)

    def _make(self, stale: complex | None = None) -> None:
        if len(self._queue) < _QUEUE_LENGTH:
            self._queue.append((self._index, self._values[self._index] if stale is None else stale))
        self._index = (self._index + 1) % len(self._values)
        self._made_s += self._point_s()

    def _point_s(self) -> float:
        return self.stimulus().duration_s / len(self.stimulus().frequency_hz)

    def _record(self) -> bytes:
        while not self._queue or (self._point_s() and self._made_s + self._point_s() < self.now()):
            self._make()
        index, value = self._queue.popleft()
        self.reply_at_s = self._made_s
        # Whole numbers cannot be NaN or overflow, but the reference can drop out.
        reference, sent = (_REFERENCE, _REFERENCE * value) if abs(value) < 3 else (0j, 1 + 0j)
        waves = np.array([reference, 0, sent]).view(np.float64).round().astype("<i4")
        return waves.tobytes() + struct.pack("<H6x", index)
