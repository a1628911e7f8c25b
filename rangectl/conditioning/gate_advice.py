"""Which gate would take out a room's echoes, and leave the antennas' own signals whole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rangectl.conditioning.arrivals import Arrivals
from rangectl.conditioning.gate import TimeGate, span_limits_s
from rangectl.conditioning.gate_check import examine
from rangectl.model.frequencies import Frequencies

_AMPLE_S = 30e-9
_MOST_LEFT, _LITTLE_LEFT = 0.25, 0.01
"""A gate worth suggesting leaves the first share of the echoes' power; a good one, the second."""


class Gated(NamedTuple):
    """One gate would serve all these sweeps."""

    center_s: float
    antennas: Sequence[Arrivals]
    standard: Arrivals | None

    def every(self) -> list[Arrivals]:
        return [*self.antennas, *filter(None, [self.standard])]

    def gate(self, span_s: float) -> TimeGate:
        frequency_hz = self.antennas[0].frequency_hz
        return TimeGate(self.center_s, span_s, len(frequency_hz), Frequencies(frequency_hz).step_hz)

    def echoes_left(self, span_s: float) -> float:
        gate = self.gate(span_s)
        return sum(
            float(each.echoes @ gate.passes(len(each.echoes), each.main_port_delay_s))
            for each in self.every()
        )

    def is_whole(self, span_s: float) -> bool:
        """Return whether a gate of this span cuts the signal of none of the antennas."""
        gate, ports_s = self.gate(span_s), self.every()[-1].port_delays_s
        if self.standard and min(map(gate.passes_at, ports_s)) < 0.9:
            return False
        return not any(examine(gate, each, self.standard).cut for each in self.antennas)


def suggested_span_s(groups: Sequence[Gated]) -> float | None:
    """Return a span that leaves little of the echoes and cuts no ringing, if there is one."""
    shortest_s, longest_s = span_limits_s(groups[0].antennas[0].frequency_hz)
    ladder_s = np.unique([float(f"{1e-9 * 1.12**n:.2g}") for n in range(100)])
    spans_s = ladder_s[(ladder_s >= shortest_s) & (ladder_s <= longest_s)]
    left = np.array([sum(each.echoes_left(span_s) for each in groups) for span_s in spans_s])
    left = left / sum(each.echoes.sum() for group in groups for each in group.every())
    if not (left <= _MOST_LEFT).any():
        return None
    good = left <= max(_LITTLE_LEFT, min(2 * left.min(), _MOST_LEFT))
    modest = np.flatnonzero(good & (spans_s <= max(_AMPLE_S, 3 * shortest_s)))
    for at in range(modest[-1] if modest.size else good.argmax(), len(spans_s)):
        if left[at] > _MOST_LEFT:
            break
        if all(each.is_whole(spans_s[at]) for each in groups):
            return float(spans_s[at])
    return None
