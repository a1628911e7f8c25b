"""What every receiver driver shares: joining pieces, averaging, and refusing impossible traces."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.drivers.link import Link
from rangectl.drivers.protocols import Meanwhile, Receiver, Traces
from rangectl.drivers.receivers.pieces import Piece
from rangectl.model.frequencies import Frequencies
from rangectl.plan.range import ReceiverConfig
from rangectl.plan.receiver_models import ReceiverModel

_NOT_A_READING = 1e30
"""SCPI writes NaN as 9.91E37 and infinity as 9.9E37."""


class SweepingReceiver(Receiver):
    schema: type[ReceiverModel] = ReceiverModel
    """Its model files have the keys of this class."""
    _trace: Traces

    def __init__(
        self, link: Link, model: Any, config: ReceiverConfig, sleep: Callable[[float], None]
    ) -> None:
        self.link, self.model, self.config = link, model, config
        self.frequency_hz = np.empty(0)
        self.rf_stays_on = model.why_rf_stays_on()
        self._sleep = sleep
        self._pieces: Sequence[Piece] = ()
        self._averages = 1
        self._sum: Traces = np.empty(0, np.complex128)
        self._meanwhile: Meanwhile | None = None
        self._spans_s: list[tuple[float, float]] = []
        """Each piece of the last sweep began and ended at these times, counted from its call."""
        self._sweeping_s = math.inf
        """The unit says that a piece takes this long, from its first point to its last."""
        self._by_point = False
        """This is true if two source ports alternate at each frequency."""

    def use(self, pieces: Sequence[Piece], averages: int) -> None:
        """Sweep these pieces from now on, and average this many whole sweeps in software."""
        self._pieces, self._averages = pieces, averages
        self.frequency_hz = np.concatenate([each.frequency_hz[each.skipped :] for each in pieces])
        self._sum = np.zeros((len(self.config.parameter), len(self.frequency_hz)), np.complex128)

    @abstractmethod
    def measure(self, piece: Piece) -> None:
        """Sweep the piece, and return when the unit has finished."""

    def read(self, piece: Piece) -> Traces:
        """Return the piece that was last measured. By default, `measure` left it in `_trace`."""
        return self._trace

    def parse_rows(self, question: str, numbers: list[str], frequency_hz: NDArray[Any]) -> Traces:
        """Return the trace in a reply that has each point's frequency, real and imaginary part."""
        try:
            rows = np.array(numbers, np.float64).reshape(-1, 3)
        except ValueError:
            raise self.link.wrong_answer(question, " ".join(numbers[:6])) from None
        if difference := Frequencies(rows[:, 0]).difference(frequency_hz):
            raise self.link.bad_answer(f"sent a trace of {difference}")
        return np.ascontiguousarray(rows[:, 1:]).view(np.complex128)[:, 0]

    def sweep(self, meanwhile: Meanwhile | None = None) -> None:
        """Sweep every piece. The last stays in the receiver until it is fetched."""
        now = self.link.clock.monotonic
        called_s, self._meanwhile, self._spans_s = now(), meanwhile, []
        self._sum[:] = 0
        pieces = list(self._pieces) * self._averages
        for number, piece in enumerate(pieces, 1):
            began_s = now()
            self.measure(piece)
            self._spans_s.append((began_s - called_s, now() - called_s))
            if number < len(pieces):
                self._add(piece, self._sum)
                (meanwhile or self._sleep)(0.0)  # Lets Ctrl-C end a long sweep.

    def point_times_s(self) -> NDArray[np.float64]:
        """Return each point's time, taking half of a piece's spare time to come before it."""
        times_s, sources = np.zeros(self._sum.shape), self.config.source_ports()
        turn, turns = np.unique(sources, return_inverse=True)[1][:, None], len(set(sources))
        for piece, (began_s, ended_s) in zip(itertools.cycle(self._pieces), self._spans_s):
            count = len(piece.frequency_hz)
            point = np.arange(piece.skipped, count)
            slot = turns * point + turn if self._by_point else turn * count + point
            share = (slot + 0.5) / (turns * count) - 0.5
            sweeping_s = min(ended_s - began_s, self._sweeping_s)
            times_s[:, piece.place] += (began_s + ended_s) / 2 + share * sweeping_s
        return times_s / self._averages

    def fetch(self) -> Traces:
        traces = self._sum.copy()
        self._add(self._pieces[-1], traces)
        return traces if self._averages == 1 else traces / self._averages

    def _add(self, piece: Piece, total: Traces) -> None:
        traces = self.read(piece)[:, piece.skipped :]
        size = np.abs(traces)
        if not size.max() < _NOT_A_READING:
            raise self.link.bad_answer("sent a trace that holds NaN or 9.91E37")
        if not size.all():
            raise self.link.bad_answer("sent a trace with zeros in it, as an unfinished one has")
        total[:, piece.place] += traces
