"""The LibreVNA, whose traces are text with the frequencies inside them."""

import re

import numpy as np

from rangectl.drivers.link import Link
from rangectl.drivers.protocols import Traces
from rangectl.drivers.receivers.pieces import Piece
from rangectl.drivers.receivers.table import TableReceiver
from rangectl.model.frequencies import Frequencies
from rangectl.system.errors import Fault

_BYTES_PER_POINT = 45
_NO_BRACKETS = str.maketrans("", "", "[]")
_OLDEST = (1, 6)
"""Before it there is no *RST, *OPC? does not wait, and every command is answered."""


def _identify(link: Link) -> str:
    identity = link.ask_identity()
    version = re.match(r"v?(\d+)\.(\d+)", identity.rpartition(",")[2].strip())
    # 0.0 is no release.
    if version and (0, 0) < (int(version[1]), int(version[2])) < _OLDEST:
        raise Fault(f"{link} answers as {identity!r}", "Install LibreVNA-GUI 1.6.0 or later")
    return identity


class LibreVna(TableReceiver):
    def connect(self) -> None:
        self.link.connect(_identify)

    def read_trace(self, question: str, piece: Piece) -> Traces:
        answer = self.link.query(question, reply_bytes=_BYTES_PER_POINT * len(piece.frequency_hz))
        try:
            rows = np.array(answer.translate(_NO_BRACKETS).split(","), np.float64).reshape(-1, 3)
        except ValueError:
            raise self.link.bad_answer(f"answered {question!r} with {answer[:60]!r}") from None
        if difference := Frequencies(rows[:, 0]).difference(piece.frequency_hz):
            raise self.link.bad_answer(f"sent a trace of {difference}")
        return np.ascontiguousarray(rows[:, 1:]).view(np.complex128)[:, 0]
