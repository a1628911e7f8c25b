"""The budget's term for echoes, from the delays of each position's corrected field.

An echo that the standard and the antenna share is taken out by the calibration, and so is not in
that field. One that differs is, whichever of the two had it.
"""

import numpy as np

from rangectl.conditioning.delays import USUAL_GUARD_S, resolving_stretches
from rangectl.conditioning.echoes import EchoMeter
from rangectl.conditioning.wild import Screen
from rangectl.model.arrays import Mask
from rangectl.model.units import delay_text
from rangectl.polarization.ellipse import Complex, Real, circular, power
from rangectl.reduction.correction import Correction
from rangectl.storage.stage import Stage

UNSEEN = "echoes (the sweep is too narrow, coarse or uneven to show them)"


class EchoTerm:
    def __init__(self, scan: Stage, correction: Correction, rows: list[int]) -> None:
        """Learn the antenna's own response from a few strong `rows`, the strongest first."""
        assert correction.calibration
        frequency_hz = scan.frequency_hz
        self._screen, self._points = Screen(frequency_hz), len(frequency_hz)
        # The standard's own values are divided out, so that a rough table is not taken for echoes.
        hands = np.array(circular(correction.calibration.jones))
        self._to_measured = np.abs(hands).mean(-1, keepdims=True) / hands
        taken = [correction.readings(scan, slice(at, at + 1)) for at in rows]
        sample = np.concatenate([self._fields(correction.field(v), wild) for v, wild, *_ in taken])
        self._meters = [
            (part, EchoMeter(sample[..., part], frequency_hz[part], correction.gate))
            for part in resolving_stretches(frequency_hz)
            if np.isfinite(sample[..., part]).all()
        ]

    def _fields(self, jones: Complex, wild: Mask) -> Complex:
        fields = np.stack(circular(jones), 1) * self._to_measured
        return self._screen.mended(fields, wild[:, None] | np.isnan(fields), refine=False)

    def not_included(self) -> list[str]:
        if not self._meters:
            return [UNSEEN]
        if sum(part.stop - part.start for part, _ in self._meters) < self._points:
            return ["echoes, in the sweep's short or uneven stretches"]
        nearest_s = max(meter.nearest_s for _, meter in self._meters)
        if nearest_s > USUAL_GUARD_S:
            return [f"echoes within {delay_text(nearest_s, 2)} of the direct wave"]
        return []

    def variances(self, jones: Complex, wild: Mask, of_noise: Real) -> Real:
        """Return the term as `Sensitivity` would. `of_noise` is the term for noise: that of the
        power, and that of both arcs together."""
        fields, variances = self._fields(jones, wild), np.zeros((3, *wild.shape))
        level = power(fields).sum(1)
        noise = np.array([of_noise[0] / 2, of_noise[1] / 4]) * level
        noise[:, wild | np.isnan(noise[0])] = 0
        for part, meter in self._meters:
            along, across, over_direct, _ = meter.errors(fields[..., part], noise[..., part])
            if along.any() or across.any():
                scale = 2 * over_direct[:, None] / level[:, part]
                variances[..., part] = np.array([across, across, along]) * scale
        return variances
