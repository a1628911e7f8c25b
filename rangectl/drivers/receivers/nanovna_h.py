"""The NanoVNA-H and H4, through the text shell of the NanoVNA-D firmware."""

import re

import numpy as np

from rangectl.drivers.exchanges import carry_out
from rangectl.drivers.link import Link
from rangectl.drivers.receivers import pieces
from rangectl.drivers.receivers.pieces import Piece
from rangectl.drivers.receivers.sweeping import SweepingReceiver
from rangectl.plan.receiver_models import NanoVnaHModel
from rangectl.plan.sweep import Sweep
from rangectl.system.errors import Fault

_RAW_S21 = 61
"""This mask asks for frequency and S21, with no stored calibration, electrical delay or offset."""
_OLDEST = (1, 2)
_LONGEST_PIECE_S = 2.0
"""A scan cannot be interrupted, so Ctrl-C must wait for this."""
_SLOWEST_POINT_S = 0.01
_BYTES_PER_POINT = 40


class NanoVnaH(SweepingReceiver):
    schema = NanoVnaHModel
    model: NanoVnaHModel
    _most_points: int
    _bandwidth_hz: float

    def identify(self, link: Link) -> str:
        info = link.ask_identity()
        board = re.search(r"Board: *([^\r\n]+)", info)
        firmware = re.search(r"Version: *(\D*(\d+)\.(\d+)\S*) *\[p:(\d+)", info)
        if not firmware or (int(firmware[2]), int(firmware[3])) < _OLDEST:
            raise Fault(
                f"{link} has firmware that would apply its stored corrections to every sweep",
                "Install NanoVNA-D 1.2 or later",
            )
        self._most_points = int(firmware[4])
        return f"{board[1].strip() if board else self.model.title}, firmware {firmware[1]}"

    def configure(self, sweep: Sweep) -> None:
        carry_out(self.link, self.model.setup, {})
        self.rf(False)
        divider = self.model.divider(1 / sweep.point_s())
        self._bandwidth_hz = self.model.widest_bandwidth / divider
        self._require_bandwidth(f"bandwidth {divider - 1}")
        most = min(self._most_points, round(_LONGEST_PIECE_S * self._bandwidth_hz))
        self.use(pieces.cut(sweep, lambda each: pieces.equal_size(len(each), most)), sweep.averages)

    def _require_bandwidth(self, command: str) -> None:
        answer = self.link.query(command)
        said = re.fullmatch(r"bandwidth \d+ \((\d+) ?Hz\)", answer)
        if not (said and abs(int(said[1]) - self._bandwidth_hz) < 1):
            wanted = f"the {self._bandwidth_hz:.0f} Hz that was set"
            raise self.link.bad_answer(f"has if_bandwidth at {answer[:200]!r}, not {wanted}")

    def rf(self, on: bool) -> None:
        if not on:
            self.link.query(f"freq {self.model.park:.0f}")

    def measure(self, piece: Piece) -> None:
        # The firmware divides by one less than the number of points.
        points = max(len(piece.frequency_hz), 2)
        start_hz, stop_hz = piece.frequency_hz[[0, -1]].round()
        command = f"scan {start_hz:.0f} {stop_hz:.0f} {points} {_RAW_S21}"
        allowed_s = points * (3 / self._bandwidth_hz + _SLOWEST_POINT_S)
        answer = self.link.query(command, allowed_s, points * _BYTES_PER_POINT)
        trace = self.parse_rows(command, answer.split(), np.linspace(start_hz, stop_hz, points))
        self._trace = trace[None, -len(piece.frequency_hz) :]

    def check(self) -> None:
        self._require_bandwidth("bandwidth")
