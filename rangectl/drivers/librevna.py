"""The LibreVNA, whose traces are text with the frequencies inside them."""

import numpy as np
from numpy.typing import NDArray

from rangectl.config.sweep import grid_difference
from rangectl.drivers.protocols import Traces
from rangectl.drivers.receiver import TableReceiver

_BYTES_PER_POINT = 45
_NO_BRACKETS = str.maketrans("", "", "[]")


class LibreVna(TableReceiver):
    def read_frequencies(self, planned_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """It reports none until it has swept, so every trace is checked against the plan."""
        return planned_hz

    def read_trace(self, trace: int) -> Traces:
        question = self.model.fetch.format(parameter=self.config.parameter[trace - 1])
        answer = self.link.query(question, reply_bytes=_BYTES_PER_POINT * len(self.frequency_hz))
        try:
            rows = np.array(answer.translate(_NO_BRACKETS).split(","), np.float64).reshape(-1, 3)
        except ValueError:
            raise self.link.bad_answer(f"answered {question!r} with {answer[:60]!r}") from None
        if difference := grid_difference(rows[:, 0], self.frequency_hz):
            raise self.link.bad_answer(f"sent a trace of {difference}")
        return np.ascontiguousarray(rows[:, 1:]).view(np.complex128)[:, 0]
