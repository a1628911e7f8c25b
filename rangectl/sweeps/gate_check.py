"""Whether a gate cuts an antenna's own signal, and which gate would not.

The gated sweeps are compared with those of a wider gate. Ringing, or a longer feed, changes them.
So does an echo that only the wider gate lets in, which is no fault. The change counts where it
joins the direct wave in delay, or where it is confined to a part of the band, as no echo is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rangectl.parsing.units import delay_text, frequency_text
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.variances import NEPERS_PER_DB
from rangectl.sweeps.arrivals import Arrivals
from rangectl.sweeps.delays import DelayProfile, within
from rangectl.sweeps.gate import TimeGate, span_limits_s
from rangectl.sweeps.spacing import step_hz

_WIDER = 1.4
_ALLOWED_DB, _ALLOWED_AT_ENDS_DB = 0.05, 0.3
_END_SPANS = 1.5
"""Within this over the span of the band's ends, prediction makes a difference of its own."""
_NULL = 0.03
"""In a null below this share of the mean power, the gate's own ripple would count."""
_OVER_NOISE = 12.0
_OVER_ECHOES = 100.0
_AMPLE_S = 30e-9
_MOST_LEFT, _LITTLE_LEFT = 0.25, 0.01
"""Of the echoes' power, behind a gate that is worth suggesting, and behind a good one."""


class GateCut(NamedTuple):
    change_db: float
    """Infinite where the signal lies outside the gate."""
    frequency_hz: float
    off_center_s: float

    def text(self, gate: TimeGate, whose: str) -> str:
        effect = "takes most of it out"
        if np.isfinite(self.change_db):
            where = frequency_text(self.frequency_hz, 5)
            effect = f"changes it by {self.change_db:.2f} dB or more at {where}"
        if abs(self.off_center_s) > gate.span_s / 4:
            side = "after" if self.off_center_s > 0 else "before"
            cause = (
                f"{whose} arrives {delay_text(abs(self.off_center_s), 2)} {side} the gate's "
                f"centre, and the gate {effect}"
            )
        else:
            cause = f"{whose} rings for longer than the gate, which {effect}"
        return f"{cause}. Reduce again with a wider gate, or with --gate off"


def _gated_and_change(gate: TimeGate, traces: Complex) -> tuple[Complex, Complex]:
    gated = gate.apply(traces)
    return gated, gate.wider(_WIDER).apply(traces) - gated


def _noise_gain(gate: TimeGate) -> Real:
    """Of the change. Two gates about one centre share the narrower one's noise."""
    return gate.noise_gain * (_WIDER - 1)


def _own_share(change: Complex, antenna: Arrivals, standard: Arrivals | None) -> float:
    """Of the strongest position's change: what lies within the antenna's own delays."""
    peak_s, first_s, last_s = antenna.response
    if standard:
        last_s = max(last_s, peak_s + standard.response.last_s - standard.response.peak_s)
    profile = DelayProfile.of(antenna.aligned(change), antenna.frequency_hz)
    own = within(profile.delay_s, first_s, last_s, profile.period_s)
    return float(profile.power[own].sum() / (profile.power.sum() + np.finfo(float).tiny))


def find_cut(gate: TimeGate, antenna: Arrivals, standard: Arrivals | None) -> GateCut | None:
    """What the gate does to the standard as well drops out of the results, and does not count."""
    arrives_s = antenna.main_port_delay_s + antenna.response.peak_s
    later_s = antenna.profile.signed(arrives_s - gate.center_s)
    if gate.passes_at(arrives_s) < 0.01:
        return GateCut(np.inf, 0.0, later_s)
    gated, change = _gated_and_change(gate, antenna.traces)
    level, noise = power(gated).sum(1).mean(0), np.full(gate.points, antenna.profile.noise)
    with np.errstate(divide="ignore", invalid="ignore"):
        if standard:
            its_gated, its_change = _gated_and_change(gate, standard.traces)
            change = change - np.nan_to_num(gated * its_change / its_gated)
            noise += standard.profile.noise * level / power(its_gated).sum(1)[0]
        size = power(change).sum(1).mean(0)
        # An echo is level across the band, or has the antenna's own spectrum.
        of_echoes = np.maximum(np.quantile(size, 0.25), np.quantile(size / level, 0.25) * level)
        own = np.maximum(
            size * _own_share(change[0], antenna, standard), size - _OVER_ECHOES * of_echoes
        )
        own[~(own > _OVER_NOISE * noise * _noise_gain(gate))] = 0
        floored = np.maximum(level, _NULL * level.mean())
        change_db = np.nan_to_num(np.log1p(np.sqrt(own / floored)) / NEPERS_PER_DB)
    at_ends = gate.from_end * gate.step_hz * gate.span_s < _END_SPANS
    change_db[change_db <= np.where(at_ends, _ALLOWED_AT_ENDS_DB, _ALLOWED_DB)] = 0
    if not change_db.any():
        return None
    return GateCut(float(change_db.max()), float(antenna.frequency_hz[change_db.argmax()]), later_s)


def ripple(gate: TimeGate, antenna: Arrivals) -> float:
    """The logarithm of the power that the gate passes of the antenna, over the standard's."""
    standard_s = antenna.main_port_delay_s
    own = gate.passes_at(standard_s + antenna.response.peak_s)
    return float(np.log(own / gate.passes_at(standard_s)))


class Gated(NamedTuple):
    """Sweeps that one gate would serve."""

    center_s: float
    antennas: Sequence[Arrivals]
    standard: Arrivals | None

    def every(self) -> list[Arrivals]:
        return [*self.antennas, *filter(None, [self.standard])]

    def gate(self, span_s: float) -> TimeGate:
        frequency_hz = self.antennas[0].frequency_hz
        return TimeGate(self.center_s, span_s, len(frequency_hz), step_hz(frequency_hz))

    def echoes_left(self, span_s: float) -> float:
        gate = self.gate(span_s)
        return sum(
            float(each.echoes @ gate.passes(len(each.echoes), each.main_port_delay_s))
            for each in self.every()
        )

    def is_whole(self, span_s: float) -> bool:
        gate, ports_s = self.gate(span_s), self.every()[-1].port_delays_s
        if self.standard and min(map(gate.passes_at, ports_s)) < 0.9:
            return False
        return not any(find_cut(gate, each, self.standard) for each in self.antennas)


def suggested_span_s(groups: Sequence[Gated]) -> float | None:
    """One that leaves little of the echoes, widened until it cuts no ringing."""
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
