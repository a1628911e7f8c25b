"""The NanoVNA V2 (S-A-A-2) and the LiteVNA: registers, and a queue that they fill without end."""

import struct
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rangectl.drivers.link import Link
from rangectl.drivers.receivers import pieces
from rangectl.drivers.receivers.pieces import Piece
from rangectl.drivers.receivers.sweeping import SweepingReceiver
from rangectl.model.frequencies import FREQUENCY_RTOL
from rangectl.plan.receiver_models import NanoVnaModel
from rangectl.plan.sweep import Sweep
from rangectl.system.errors import Fault

_RESYNCHRONIZE, _INDICATE = bytes(8), b"\x0d"
_READ, _READ_QUEUE = 0x10, 0x18
_WRITE = {"B": 0x20, "H": 0x21, "Q": 0x23}
"""The opcode of a write depends on the value's `struct` code."""
_START, _STEP, _POINTS, _VALUES_EACH, _QUEUE = 0x00, 0x10, 0x20, 0x22, 0x30
_AVERAGES, _POWER, _IDENTITY = 0x40, 0x42, range(0xF0, 0xF5)
_VARIANT_AND_PROTOCOL, _BOOT_LOADER, _FULL_POWER = (2, 1), 255, 3

_RECORD = np.dtype(
    [
        ("reference", "<i4", 2),
        ("reflected", "<i4", 2),
        ("transmitted", "<i4", 2),
        ("index", "<u2"),
        ("reserved", "V6"),
    ]
)
_MOST_POINTS = 1023
"""A V2 silently cuts a sweep to 1,024 points, and old firmware needs one of them to discard."""
_MOST_RECORDS = 100
"""One request asks for at most this many records. Ctrl-C is heard between requests."""
_MOST_PASSES = 4
_SLOWEST_POINT_S = 0.05


def _write(register: int, code: str, value: float) -> bytes:
    return struct.pack(f"<BB{code}", _WRITE[code], register, round(value))


def _step_hz(frequency_hz: NDArray[np.float64]) -> float:
    return float(np.ptp(frequency_hz) / max(len(frequency_hz) - 1, 1))


def _size(frequency_hz: NDArray[np.float64]) -> int:
    """Return the points in a piece: so few that rounding the step to 1 Hz adds up to no error."""
    step_hz = _step_hz(frequency_hz)
    error_hz = max(abs(step_hz - round(step_hz)), 1e-9)
    most = min(1 + int(FREQUENCY_RTOL * frequency_hz[0] / 2 / error_hz), _MOST_POINTS)
    return pieces.equal_size(len(frequency_hz), most)


class NanoVnaV2(SweepingReceiver):
    schema = NanoVnaModel
    model: NanoVnaModel
    _spoils_first_point: bool

    def identify(self, link: Link) -> str:
        link.write_bytes(_RESYNCHRONIZE)
        link.discard_input()
        self.check()
        questions = b"".join(bytes([_READ, each]) for each in _IDENTITY)
        *kind, hardware, major, minor = link.query_bytes(questions, len(_IDENTITY))
        if tuple(kind) != _VARIANT_AND_PROTOCOL:
            raise link.not_this_model(f"gives variant and protocol {kind}")
        if major == _BOOT_LOADER:
            raise Fault(f"{link} is in its boot loader", "Switch it off and on")
        self._spoils_first_point = (major, minor) <= (1, 1)
        return f"{self.model.title}, hardware {hardware}, firmware {major}.{minor}"

    def configure(self, sweep: Sweep) -> None:
        self.link.write_bytes(_write(_AVERAGES, "B", 1) + _write(_POWER, "B", _FULL_POWER))
        self.rf(False)
        planned = [self._in_whole_hertz(each) for each in pieces.cut(sweep, _size)]
        if self._spoils_first_point:
            planned = [each for piece in planned for each in self._begun_early(piece)]
        self.use(planned, sweep.averages)

    @staticmethod
    def _in_whole_hertz(piece: Piece) -> Piece:
        steps_hz = round(_step_hz(piece.frequency_hz)) * np.arange(len(piece.frequency_hz))
        return replace(piece, frequency_hz=piece.frequency_hz[0].round() + steps_hz)

    def _begun_early(self, piece: Piece) -> list[Piece]:
        """Return pieces that start with a point to discard, since old firmware spoils the first."""
        if piece.skipped:
            return [piece]
        frequency_hz, first = piece.frequency_hz, piece.place.start
        early_hz = frequency_hz[0] - _step_hz(frequency_hz)
        if early_hz >= min(self.model.band[0], frequency_hz[0]):
            return [Piece(np.insert(frequency_hz, 0, early_hz), 1, piece.place)]
        return [
            Piece(frequency_hz[[0, 0]], 1, slice(first, first + 1)),
            Piece(frequency_hz, 1, slice(first + 1, piece.place.stop)),
        ]

    def _tune(self, frequency_hz: NDArray[np.float64]) -> None:
        self.link.write_bytes(
            _write(_START, "Q", frequency_hz[0])
            + _write(_STEP, "Q", _step_hz(frequency_hz))
            + _write(_POINTS, "H", len(frequency_hz))
            + _write(_VALUES_EACH, "H", 1)
        )

    def rf(self, on: bool) -> None:
        if not on:
            self._tune(np.array([self.model.park]))
            self.check()

    def measure(self, piece: Piece) -> None:
        """Tune the unit and sweep. It is tuned each time, since it may have restarted unnoticed."""
        points = len(piece.frequency_hz)
        self._tune(piece.frequency_hz)
        # The record in progress when the queue is emptied began before that.
        self._records(1, _write(_QUEUE, "B", 0))
        by_point, missing, taken = np.zeros(points, _RECORD), np.ones(points, bool), 0
        # The first may have any index, and a full queue drops records.
        while missing.any():
            if taken >= _MOST_PASSES * points:
                raise self.link.bad_answer(f"never sent {missing.sum()} of its {points} points")
            records = self._records(min(points - taken % points, _MOST_RECORDS))
            if records["index"].max() >= points:
                raise self.link.bad_answer(f"sent point {records['index'].max() + 1} of {points}")
            by_point[records["index"]], missing[records["index"]] = records, False
            taken += len(records)
            self._sleep(0.0)
        transmitted, reference = (by_point[name] @ [1, 1j] for name in ("transmitted", "reference"))
        with np.errstate(all="ignore"):
            self._trace = (transmitted / reference)[None]

    def _records(self, count: int, before: bytes = b"") -> NDArray[np.void]:
        request = before + bytes([_READ_QUEUE, _QUEUE, count])
        data = self.link.query_bytes(request, count * _RECORD.itemsize, count * _SLOWEST_POINT_S)
        return np.frombuffer(data, _RECORD)

    def check(self) -> None:
        """Confirm that no byte is left over, which would have shifted the records."""
        if (answer := self.link.query_bytes(_INDICATE, 1)) != b"2":
            raise self.link.not_this_model(f"answers {answer!r}")
