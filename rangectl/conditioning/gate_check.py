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
"""The first factor lets in few echoes. The second shows all of a long, weak ringing."""
_ALLOWED_DB, _CLEAR_DB = 0.05, 0.3
"""A larger change is a cut. The second limit is for the band's ends, and for single positions."""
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
    """The change is infinite where the signal lies outside the gate."""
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
    """A gate does this to the strongest positions, beyond what it does to the standard."""

    along: Real
    across: Real
    """These are the mean-square errors along the field and across it, over its power."""
    cut: GateCut | None
    of_standard: Complex
    """The `WIDER` gate changes the standard by this share, at each (port, frequency)."""


def _lower_quartile(gate: TimeGate, values: Real) -> Real:
    """Return the lower quartile near each frequency, which is the last axis."""
    width = _NEAR_SPANS / gate.span_s / gate.step_hz
    every = max(int(width / _NEAR_SAMPLES), 1)
    some = values[..., ::every]
    count = min(round(width / every), some.shape[-1])
    windows = sliding_window_view(some, count, -1)[..., ::4, :]
    nearest = np.rint((np.arange(gate.points) / every - count / 2) / 4).astype(int)
    return np.sort(windows)[..., count // 4][..., nearest.clip(0, windows.shape[-2] - 1)]


def _above_echoes(gate: TimeGate, size: Real, level: Real) -> Real:
    """Return the part of a change above the echoes, which are flat or follow `level`."""
    of_echoes = np.maximum(
        _lower_quartile(gate, size), _lower_quartile(gate, size / (level + _TINY)) * level
    )
    return np.asarray(np.maximum(size - _OVER_ECHOES * of_echoes, 0))


def _within_response(change: Complex, antenna: Arrivals, standard: Arrivals | None) -> Real:
    """Return by frequency the power of the change that lies within the antenna's own delays."""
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
    """Return the errors along and across the direct wave from the gate's top, which is not flat.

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
        its_gated, *its_wider = gate.apply_with(standard.traces[0, : gated.shape[1]], *factors)
        its_level, its_noise = power(its_gated), standard.profile.noise * gate.noise_gain
        of_standard += (its_wider - its_gated) * its_gated.conj() / (its_level + _TINY)
        noise += its_noise * level / (its_level.sum(0) + _TINY)
    near, far = (each - gated * (1 + own) for each, own in zip(wider, of_standard, strict=True))
    # Two gates about one centre share the narrower one's noise.
    near_noise, far_noise = (_OVER_NOISE * noise * (each - 1) for each in factors)

    def confined(change: Complex, least: Real) -> Real:
        excess = _above_echoes(gate, power(change).sum(1).mean(0), level)
        return np.asarray(excess * (excess > least))

    joined = _within_response(near, antenna, standard)
    narrow = np.maximum(confined(near, near_noise), confined(far, far_noise))
    own = np.maximum(joined * (joined > near_noise), narrow)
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
        np.maximum(_within_response(each, antenna, standard), confined(each, far_noise))
        for each in (far_along, far - far_along)
    )
    ripple = _ripple(gate, antenna, bool(standard))[:, None]
    along, across = np.maximum([along, across] / (level + _TINY), ripple)
    return GateEffect(along, across, cut, of_standard[0])


def cut_positions(gate: TimeGate, gated: Complex, change: Complex, noise: Real) -> Mask:
    """Return the positions that ring for longer than the strongest do.

    The arrays are (position, port, frequency). `change` is from this gate to the `WIDER` one, and
    `noise` is the variance of a gated reading.
    """
    level = power(gated).sum(1)
    excess = _above_echoes(gate, power(change).sum(1), level)
    excess *= (excess > 2 * _OVER_NOISE * noise) & ~_at_ends(gate)
    return np.asarray(_decibels((excess / _floored(level)).max(-1)) > _CLEAR_DB)
