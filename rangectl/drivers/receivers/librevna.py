"""The LibreVNA, whose traces are text with the frequencies inside them."""

import re

from rangectl.drivers.link import Link
from rangectl.drivers.protocols import Traces
from rangectl.drivers.receivers.pieces import Piece
from rangectl.drivers.receivers.table import TableReceiver
from rangectl.system.errors import Fault

_BYTES_PER_POINT = 45
_NO_BRACKETS = str.maketrans("", "", "[]")
_OLDEST = (1, 6)
"""Older versions have no *RST, do not wait at *OPC?, and answer every command."""


class LibreVna(TableReceiver):
    def identify(self, link: Link) -> str:
        identity = link.ask_identity()
        version = re.match(r"v?(\d+)\.(\d+)", identity.rpartition(",")[2].strip())
        # 0.0 is no release.
        if version and (0, 0) < (int(version[1]), int(version[2])) < _OLDEST:
            raise Fault(f"{link} answers as {identity!r}", "Install LibreVNA-GUI 1.6.0 or later")
        return identity

    def read_trace(self, question: str, piece: Piece) -> Traces:
        answer = self.link.query(question, reply_bytes=_BYTES_PER_POINT * len(piece.frequency_hz))
        numbers = answer.translate(_NO_BRACKETS).split(",")
        return self.parse_rows(question, numbers, piece.frequency_hz)
