"""What a gate does to an antenna's own signal.

The gated sweeps are compared with those of wider gates. Ringing, or a longer feed, changes them.
So does an echo that only a wider gate lets in, which is no fault. The change counts where it joins
the direct wave in delay, or where it is confined to a narrow part of the band, as no echo is.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rangectl.conditioning.arrivals import Arrivals
from rangectl.conditioning.delays import DelayProfile, within
from rangectl.conditioning.gate import TimeGate
from rangectl.model.arrays import Mask
from rangectl.model.units import delay_text, frequency_text
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.variances import NEPERS_PER_DB

WIDER, _MUCH_WIDER = 1.4, 4.0
"""The first lets in few echoes. The second shows all of a long, weak ringing."""
_ALLOWED_DB, _CLEAR_DB = 0.05, 0.3
"""The second is for the band's ends, and for single positions."""
_END_SPANS = 1.5
"""Within this over the span of the band's ends, prediction makes a difference of its own."""
_NULL = 0.03
"""In a null below this share of the mean power, the gate's own ripple would count."""
_OVER_NOISE, _OVER_ECHOES = 12.0, 100.0
_NEAR_SPANS, _NEAR_SAMPLES = 10.0, 40
"""The change of ringing is far narrower than this over the span."""
_TINY = np.finfo(float).tiny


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
        cause = "lasts too long, through an antenna's ringing or the ports' unequal delays"
        if abs(self.off_center_s) > gate.span_s / 4:
            side = "after" if self.off_center_s > 0 else "before"
            cause = f"arrives {delay_text(abs(self.off_center_s), 2)} {side} the gate's centre"
        advice = "Reduce again with a wider gate, or with --gate off"
        return f"{whose} {cause}, and the gate {effect}. {advice}"


class GateEffect(NamedTuple):
    """On the strongest positions. What it does to the standard as well drops out."""

    along: Real
    across: Real
    """(frequency,): the mean-square error along the field and across it, against its power."""
    cut: GateCut | None
    of_standard: Complex
    """(port, frequency): the relative change of the standard with the gate that is `WIDER`."""


def _usual(gate: TimeGate, values: Real) -> Real:
    """The lower quartile near each frequency, which is the last axis."""
    width = _NEAR_SPANS / gate.span_s / gate.step_hz
    every = max(int(width / _NEAR_SAMPLES), 1)
    some = values[..., ::every]
    count = min(round(width / every), some.shape[-1])
    windows = sliding_window_view(some, count, -1)[..., ::4, :]
    nearest = np.rint((np.arange(gate.points) / every - count / 2) / 4).astype(int)
    return np.sort(windows)[..., count // 4][..., nearest.clip(0, windows.shape[-2] - 1)]


def _confined(gate: TimeGate, size: Real, level: Real) -> Real:
    """What stands out of the echoes, which are level or else have the antenna's own spectrum."""
    of_echoes = np.maximum(_usual(gate, size), _usual(gate, size / (level + _TINY)) * level)
    return np.asarray(np.maximum(size - _OVER_ECHOES * of_echoes, 0))


def _joined(change: Complex, antenna: Arrivals, standard: Arrivals | None) -> Real:
    """(frequency,): the power of the change that lies within the antenna's own delays."""
    peak_s, first_s, last_s = antenna.response
    if standard:
        last_s = max(last_s, peak_s + standard.response.last_s - standard.response.peak_s)
    profile = DelayProfile.of(antenna.aligned(change[0]), antenna.frequency_hz)
    own = within(profile.delay_s, first_s, last_s, profile.period_s)
    share = profile.power[own].sum() / (profile.power.sum() + _TINY)
    return np.asarray(power(change).sum(1).mean(0) * share)


def _floored(level: Real) -> Real:
    return np.asarray(np.maximum(level, _NULL * level.mean(-1, keepdims=True)) + _TINY)


def _decibels(relative_power: Real) -> Real:
    return np.asarray(np.log1p(np.sqrt(relative_power)) / NEPERS_PER_DB)


def _at_ends(gate: TimeGate) -> Mask:
    return gate.from_end * gate.step_hz * gate.span_s < _END_SPANS


def _ripple(gate: TimeGate, antenna: Arrivals, has_standard: bool) -> Real:
    """Along and across: what the gate's top, which is not quite flat, does to the direct wave.

    A wider gate has as much ripple, and so cannot show it.
    """

    def passed(later_s: float) -> Real:
        return np.sqrt([gate.passes_at(each + later_s) for each in antenna.port_delays_s])

    shares = power(antenna.traces[0]).sum(-1)
    shares = shares / (shares.sum() + _TINY)
    # The arrival is known to a small part of a bin.
    arrivals_s = antenna.response.peak_s + antenna.profile.bin_s * np.array([-0.1, 0.1])
    errors = np.array([*map(passed, arrivals_s)]) / (passed(0) + _TINY if has_standard else 1) - 1
    mean = errors @ shares
    return np.array([(mean**2).max(), ((errors - mean[:, None]) ** 2 @ shares).max()])


def examine(gate: TimeGate, antenna: Arrivals, standard: Arrivals | None) -> GateEffect:
    factors = WIDER, float(np.clip(0.5 / gate.step_hz / gate.span_s, WIDER, _MUCH_WIDER))
    gated, *wider = gate.apply_with(antenna.traces, *factors)
    level, noise = power(gated).sum(1).mean(0), antenna.profile.noise * gate.noise_gain
    of_standard = np.zeros((2, *gated.shape[1:]), complex)
    if standard:
        its_gated, *its_wider = gate.apply_with(standard.traces[0], *factors)
        of_standard += (its_wider - its_gated) * its_gated.conj() / (power(its_gated) + _TINY)
        noise += (
            standard.profile.noise * gate.noise_gain * level / (power(its_gated).sum(0) + _TINY)
        )
    near, far = (each - gated * (1 + own) for each, own in zip(wider, of_standard, strict=True))
    # Two gates about one centre share the narrower one's noise.
    near_noise, far_noise = (_OVER_NOISE * noise * (each - 1) for each in factors)

    def confined(change: Complex, least: Real) -> Real:
        excess = _confined(gate, power(change).sum(1).mean(0), level)
        return np.asarray(excess * (excess > least))

    joined = _joined(near, antenna, standard)
    own = np.max(
        [joined * (joined > near_noise), confined(near, near_noise), confined(far, far_noise)], 0
    )
    change_db = _decibels(own / _floored(level))
    change_db[change_db <= np.where(_at_ends(gate), _CLEAR_DB, _ALLOWED_DB)] = 0
    arrives_s = antenna.main_port_delay_s + antenna.response.peak_s
    later_s, cut = antenna.profile.signed(arrives_s - gate.center_s), None
    if gate.passes_at(arrives_s) < 0.01:
        cut = GateCut(np.inf, 0.0, later_s)
    elif change_db.any():
        worst = change_db.argmax()
        cut = GateCut(float(change_db[worst]), float(antenna.frequency_hz[worst]), later_s)
    unit = gated / np.sqrt(power(gated).sum(1, keepdims=True) + _TINY)
    far_along = unit * (far * unit.conj()).sum(1, keepdims=True)
    along, across = (
        np.maximum(_joined(each, antenna, standard), confined(each, far_noise)) / (level + _TINY)
        for each in (far_along, far - far_along)
    )
    along, across = np.maximum([along, across], _ripple(gate, antenna, bool(standard))[:, None])
    return GateEffect(along, across, cut, of_standard[0])


def cut_positions(gate: TimeGate, gated: Complex, change: Complex, noise: Real) -> Mask:
    """Those that ring for longer than the strongest do. The arrays are (position, port, frequency).

    `change` is to the gate that is `WIDER`, and `noise` the variance of a gated reading.
    """
    level = power(gated).sum(1)
    excess = _confined(gate, power(change).sum(1), level)
    excess *= (excess > 2 * _OVER_NOISE * noise) & ~_at_ends(gate)
    return np.asarray(_decibels((excess / _floored(level)).max(-1)) > _CLEAR_DB)
