"""The budget's term for echoes, from each position's corrected field.

An echo that the standard and the antenna share is taken out by the calibration, and so is not in
that field. One that differs is, whichever of the two had it. Its ripple shows an early echo, and
its delays show a late one, even where that is stronger than the direct wave.
"""

import numpy as np

from rangectl.conditioning.delays import resolving_stretches
from rangectl.conditioning.echoes import EchoMeter
from rangectl.conditioning.ripple import Ripple
from rangectl.conditioning.wild import Screen
from rangectl.model.arrays import Mask
from rangectl.polarization.ellipse import Complex, Real, circular, power
from rangectl.reduction.correction import Correction
from rangectl.storage.stage import Stage

UNSEEN = "echoes (the sweep is too narrow, coarse or uneven to show them)"


class EchoTerm:
    def __init__(
        self, scan: Stage, correction: Correction, rows: list[int], noise: Real | None
    ) -> None:
        """Learn the antenna's own response from a few strong `rows`, the strongest first.

        `noise` is the variance of a reading. If it is unknown, the ripple includes it.
        """
        assert correction.calibration
        frequency_hz, self._screen = scan.frequency_hz, Screen(scan.frequency_hz)
        # The standard's own values are divided out, so that a rough table is not taken for echoes.
        hands = np.array(circular(correction.calibration.jones))
        self._to_measured = np.abs(hands).mean(-1, keepdims=True) / hands
        taken = [correction.readings(scan, slice(at, at + 1)) for at in rows]
        sample = np.concatenate([self._fields(correction.field(v), wild) for v, wild, *_ in taken])
        self.ripple = Ripple(sample, frequency_hz)
        self._meters = [
            (part, EchoMeter(sample[..., part], frequency_hz[part], correction.gate))
            for part in resolving_stretches(frequency_hz)
            if noise is not None and np.isfinite(sample[..., part]).all()
        ]

    def _fields(self, jones: Complex, wild: Mask) -> Complex:
        fields = np.stack(circular(jones), 1) * self._to_measured
        return self._screen.mended(fields, wild[:, None] | np.isnan(fields), refine=False)

    def variances(self, jones: Complex, wild: Mask, of_noise: Real) -> Real:
        """Return the term as `Sensitivity` would. `of_noise` is the term for noise: that of the
        power, and that of both arcs together."""
        fields = self._fields(jones, wild)
        level = power(fields).sum(1)
        noise = np.array([of_noise[0] / 2, of_noise[1] / 4]) * level
        noise[:, wild | np.isnan(noise[0])] = 0
        errors = self.ripple.errors(fields, noise)
        for part, meter in self._meters:
            along, across, over_direct, _ = meter.errors(fields[..., part], noise[..., part])
            if along.any() or across.any():
                late = np.array([along, across]) * over_direct[:, None]
                np.maximum(errors[..., part], late, out=errors[..., part])
        return np.asarray(errors[[1, 1, 0]] * (2 / level))
