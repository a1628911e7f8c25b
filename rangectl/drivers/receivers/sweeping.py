"""What every receiver driver shares: joining pieces, averaging, and refusing impossible traces."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from rangectl.drivers.link import Link
from rangectl.drivers.protocols import Meanwhile, Traces
from rangectl.drivers.receivers.pieces import Piece
from rangectl.plan.range import ReceiverConfig
from rangectl.plan.receiver_models import ReceiverModel

_NOT_A_READING = 1e30
"""SCPI writes NaN as 9.91E37 and infinity as 9.9E37."""


class SweepingReceiver(ABC):
    def __init__(
        self,
        link: Link,
        model: ReceiverModel,
        config: ReceiverConfig,
        sleep: Callable[[float], None],
    ) -> None:
        self.link = link
        self.model = model
        self.config = config
        self.frequency_hz: NDArray[np.float64] = np.empty(0)
        self.rf_stays_on = model.why_rf_stays_on()
        self._sleep = sleep
        self._pieces: Sequence[Piece] = ()
        self._averages = 1
        self._sum: Traces = np.empty(0, np.complex128)
        self._meanwhile: Meanwhile | None = None
        self._spans_s: list[tuple[float, float]] = []
        """When each piece of the last sweep began and ended, counted from its call."""
        self._sweeping_s = math.inf
        """How long the unit says that a piece takes, from its first point to its last."""
        self._by_point = False
        """Whether two source ports alternate at each frequency."""

    def use(self, pieces: Sequence[Piece], averages: int) -> None:
        """`averages` is how many whole sweeps are averaged here."""
        self._pieces, self._averages = pieces, averages
        self.frequency_hz = np.concatenate([each.frequency_hz[each.skipped :] for each in pieces])
        self._sum = np.zeros((len(self.config.parameter), len(self.frequency_hz)), np.complex128)

    @abstractmethod
    def measure(self, piece: Piece) -> None:
        """Returns when the unit has swept it."""

    @abstractmethod
    def read(self, piece: Piece) -> Traces:
        """The piece that was last measured."""

    def sweep(self, meanwhile: Meanwhile | None = None) -> None:
        """The last piece stays in the receiver until it is fetched."""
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
        """Nothing says where a piece's spare time lies, so half of it is taken to come first."""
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
