"""Another program's pattern in any direction and at any frequency, for the simulator to mount."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from rangectl.analysis.interpolation import Interpolable, Spline
from rangectl.model.arrays import Indices
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.field import Field, GainScale
from rangectl.model.findings import Finding, note
from rangectl.model.snapping import SLACK_DEG
from rangectl.nearfield.first_order import FirstOrder
from rangectl.polarization.ellipse import Complex, Real, power
from rangectl.polarization.frames import unit_vectors

_MOST_MISFIT = 0.01
_NOTED_ERROR = 0.01
_ROUND_DEG = np.arange(0.0, 360, 10)
_SAMPLED_DIRECTIONS = 500


def _inexact(cause: str, errors: Real) -> Iterator[Finding]:
    if (error := min(errors.max(), 1)) > _NOTED_ERROR:
        text = f"{cause}: between them it may be off by {error:.0%} of its peak field, or more"
        yield note("simulated-pattern", text)


def require_frequencies(far_field: Field) -> None:
    """Refuse a file of several patterns that does not state their frequencies."""
    if len(far_field.frequency_hz) > 1 and not far_field.frequencies.are_stated:
        raise UnsuitableScan("it states no frequencies; export it with --frequency to name them")


class InterpolatedPattern:
    def __init__(self, far_field: Field) -> None:
        """Raise UnsuitableScan for a pattern that does not say enough."""
        self.frequency_hz, self._remarks = far_field.frequency_hz, list[str]()
        if far_field.scale not in (GainScale.ISOTROPIC, GainScale.DIRECTIVITY):
            raise UnsuitableScan("it gives neither gain nor directivity")
        require_frequencies(far_field)
        samples = Interpolable(far_field)
        self._reach_deg = samples.grid.theta_deg[[0, -1]]
        spline = samples.spline if samples.is_whole_turn else self._from_cuts(far_field)
        self._spline = lru_cache(1)(lambda first, end: spline(np.arange(first, end)))
        # The phase that is common to all directions may turn far between two frequencies.
        rows = np.arange(0, len(far_field), len(far_field) // _SAMPLED_DIRECTIONS + 1)
        some = far_field.jones(rows)
        self._phase = np.r_[0, np.cumsum(np.angle((some[:, 1:] * some[:, :-1].conj()).sum((0, 2))))]
        level = np.abs(some).max() or 1
        steps = np.abs(np.diff(some * np.exp(-1j * self._phase)[:, None], axis=1)) / level
        self._errors_between = steps.max((0, 2), initial=0) ** 2 / 8
        self._step_error = samples.error(far_field.jones(frequencies=slice(-1, None)))
        if far_field.scale is GainScale.DIRECTIVITY:
            self._remarks.append("the file gives directivity, so the antenna has no loss")
        if tuple(self._reach_deg) != (0, 180):
            low, high = self._reach_deg
            self._remarks.append(f"it radiates nothing outside θ {low:g}° to {high:g}°")
        if len(self.frequency_hz) == 1:
            self._remarks.append("its one pattern serves every frequency")

    def findings_for(self, frequency_hz: Real) -> Iterator[Finding]:
        """Yield where it is less than a whole pattern, over this sweep."""
        yield from _inexact("its steps are coarse", np.array(self._step_error))
        yield from (note("simulated-pattern", each) for each in self._remarks)
        known = np.arange(len(self.frequency_hz))
        place = np.nan_to_num(np.interp(frequency_hz, self.frequency_hz, known))
        errors = np.append(self._errors_between, 0)[place.astype(int)]
        yield from _inexact(
            "its frequencies are far apart", 4 * errors * (place % 1) * (-place % 1)
        )

    def _from_cuts(self, far_field: Field) -> Callable[[Indices], Spline]:
        fitted = FirstOrder.of(far_field)
        if fitted.misfit > _MOST_MISFIT:
            raise UnsuitableScan("it needs a whole turn of φ, in steps of 45° or less")
        self._remarks.append("it has only a few cuts, and is completed as a round horn would be")
        jones = fitted.jones(_ROUND_DEG)
        return lambda chosen: Spline(fitted.theta_deg, _ROUND_DEG, jones[:, :, chosen])

    def __call__(self, toward: Real, frequency_hz: Real) -> Complex:
        """Return (..., frequency, 3), in root gain. `toward` is (..., 1 or frequency, 3)."""
        known = np.arange(len(self.frequency_hz))
        place = np.interp(frequency_hz, self.frequency_hz, known) if known[-1] else 0 * frequency_hz
        below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
        first, share = int(below.min()), (place - below)[:, None]
        x, y, z = np.moveaxis(toward, -1, 0)
        theta_deg, phi_deg = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
        jones = self._spline(first, int(above.max()) + 1)(theta_deg, phi_deg)
        own = np.arange(len(frequency_hz)) % jones.shape[-3]
        low, high = (
            jones[..., own, at - first, :] * np.exp(-1j * self._phase[at])[:, None]
            for at in (below, above)
        )
        # The level is interpolated by itself, so that it does not dip where phases differ.
        between = (1 - share) * low + share * high
        level = ((1 - share) * power(low) + share * power(high)).sum(-1)
        size = np.sqrt(level / np.maximum(power(between).sum(-1), 1e-300))
        is_inside = np.abs(theta_deg - np.clip(theta_deg, *self._reach_deg)) < SLACK_DEG
        between *= (is_inside * size * np.exp(1j * np.interp(place, known, self._phase)))[..., None]
        _, along_x, along_y = unit_vectors(theta_deg, phi_deg)
        return np.asarray(between[..., :1] * along_x + between[..., 1:] * along_y)
