"""The budget's term for echoes, from each position's corrected field.

An echo that the standard and the antenna share is taken out by the calibration, and so is not in
that field. One that differs is, whichever of the two had it. Its ripple shows an early echo, and
its delays show a late one, even where that is stronger than the direct wave.
"""

import numpy as np

from rangectl.conditioning.delays import resolving_stretches
from rangectl.conditioning.echoes import EchoMeter
from rangectl.conditioning.ripple import OWN_S, Ripple
from rangectl.conditioning.wild import Screen
from rangectl.model.arrays import Mask, as_index
from rangectl.polarization.ellipse import Complex, Real, circular, power
from rangectl.polarization.free_space import SPEED_OF_LIGHT
from rangectl.reduction.correction import Correction
from rangectl.storage.stage import Stage


class EchoTerm:
    def __init__(
        self,
        scan: Stage,
        correction: Correction,
        rows: list[int],
        noise: Real | None,
        radius_m: float,
    ) -> None:
        """Learn the antenna's own response from a few strong `rows`, the strongest first.

        `noise` is the variance of a reading. If it is unknown, the ripple includes it.
        `radius_m` is the antenna's, or zero.
        """
        assert correction.calibration
        frequency_hz, self._screen = scan.frequency_hz, Screen(scan.frequency_hz)
        # The standard's own values are divided out, so that a rough table is not taken for echoes.
        hands = np.array(circular(correction.calibration.jones))
        self._to_measured = np.abs(hands).mean(-1, keepdims=True) / hands
        taken = [correction.readings(scan, slice(at, at + 1)) for at in rows]
        sample = np.concatenate([self._fields(correction.field(v), wild) for v, wild, *_ in taken])
        # Off boresight, the signals of a large antenna's own parts arrive apart.
        apart_s = 4 * radius_m / SPEED_OF_LIGHT * np.sin(np.radians(scan.positions.theta_deg) / 2)
        self._doublings = np.ceil(np.log2(np.fmax(apart_s / OWN_S, 1))).astype(int)
        every = range(self._doublings.max() + 1)
        self._ripples = [Ripple(sample, frequency_hz, OWN_S * 2**each) for each in every]
        self.ripple = self._ripples[0]
        self._meters = [
            (part, EchoMeter(sample[..., part], frequency_hz[part], correction.gate))
            for part in resolving_stretches(frequency_hz)
            if noise is not None and np.isfinite(sample[..., part]).all()
        ]

    def _fields(self, jones: Complex, wild: Mask) -> Complex:
        fields = np.stack(circular(jones), 1) * self._to_measured
        return self._screen.mended(fields, wild[:, None] | np.isnan(fields), refine=False)

    def variances(self, jones: Complex, wild: Mask, rows: slice, of_noise: Real) -> Real:
        """Return the term as `Sensitivity` would. `of_noise` is the term for noise: that of the
        power, and that of both arcs together."""
        fields = self._fields(jones, wild)
        level = power(fields).sum(1)
        noise = np.array([of_noise[0] / 2, of_noise[1] / 4]) * level
        noise[:, wild | np.isnan(noise[0])] = 0
        errors, doublings = np.zeros(noise.shape), self._doublings[rows]
        for each in np.unique(doublings):
            at = as_index(np.flatnonzero(doublings == each))
            errors[:, at] = self._ripples[each].errors(fields[at], noise[:, at])
        for part, meter in self._meters:
            along, across, over_direct = meter.errors(fields[..., part], noise[..., part])
            if along.any() or across.any():
                late = np.array([along, across]) * over_direct[:, None]
                np.maximum(errors[..., part], late, out=errors[..., part])
        return np.asarray(errors[[1, 1, 0]] * (2 / level))
