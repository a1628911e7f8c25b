"""A scan's results by way of spherical waves, for a plan with `far_field`."""

from collections.abc import Callable, Iterable
from typing import IO

import numpy as np

from rangectl.model.components import Components, intended_copolar
from rangectl.model.field import GainScale
from rangectl.model.flags import LOW_SIGNAL, Flag, Flags, flag_where, has_flag
from rangectl.model.quantities import Columns, columns_of
from rangectl.nearfield.expansion import frequencies_at_once
from rangectl.nearfield.probe import ProbePattern
from rangectl.nearfield.sampling import TOO_COARSE
from rangectl.nearfield.transform import Spectrum, Transform
from rangectl.polarization.ellipse import Real, from_circular, power
from rangectl.reduction.far_field_plan import FarFieldPlan
from rangectl.storage.scratch import ScratchFields

Scratch = Callable[[], IO[bytes]]
"""This opens an empty file to park fields in."""
_SPREADING = {
    Flag.poor_conditioning: 1e-3,
    Flag.gate_edge: 1e-3,
    Flag.ports_alike: 1e-3,
    Flag.gate_cut: 1e-3,
    Flag.undersampled: 1e-3,
    Flag.wild_sample: 0.5,
}
"""Every reading goes into every result. So a flag passes to all of a frequency once the positions
that have it hold this share of the power. A few wild samples are mended, and do not count."""


class TransformedScan:
    """The fields pass through two scratch files, so that memory does not grow with the sweep."""

    def __init__(
        self,
        plan: FarFieldPlan,
        frequency_hz: Real,
        hands: Iterable[tuple[slice, Components]],
        noise: Real,
        probe: ProbePattern | None,
        scratch: tuple[IO[bytes], IO[bytes]],
    ) -> None:
        """`hands` are the blocks of the whole scan, and `noise` is the variance of one hand."""
        self.plan, self._frequency_hz, self._noise = plan, frequency_hz, noise
        self.angles_deg, count = plan.result_angles_deg, len(frequency_hz)
        step = frequencies_at_once(max(plan.position_count, len(self.angles_deg)))
        self._batches = [slice(at, min(at + step, count)) for at in range(0, count, step)]
        self._flags, self.wild_count = np.zeros(count, np.uint16), 0
        self._cap_cost = np.zeros(len(self.angles_deg))
        readings = ScratchFields(scratch[0], plan.position_count, self._batches)
        self._results = ScratchFields(scratch[1], len(self.angles_deg), self._batches)
        self.edge_share = self._park(hands, readings)
        """The highest power on the last ring, over the peak's, at the worst frequency."""
        self.spectrum = self._transform(readings, probe)
        scratch[0].truncate(0)
        self.is_too_coarse = self.spectrum.top_excess > TOO_COARSE
        self._flags |= flag_where(self.is_too_coarse, Flag.undersampled)
        self.valid_to_deg = plan.valid_to_deg(float(np.median(self.spectrum.radius_m)))
        stated = plan.measurement.aut.copolar
        peak = int(power(self._results.read_batch(self._batches[0])).sum((1, 2)).argmax())
        both = (from_circular(*self._results.read_rows(slice(at, at + 1))[0]) for at in (0, peak))
        self.copolar = intended_copolar(*both) if stated is None else stated

    def _park(self, blocks: Iterable[tuple[slice, Components]], readings: ScratchFields) -> float:
        total, flagged = np.zeros(len(self._flags)), np.zeros((len(_SPREADING), len(self._flags)))
        peak, edge = np.zeros((2, len(self._flags)))
        on_edge = np.isin(np.arange(self.plan.position_count), self.plan.sphere.grid.positions[-1])
        for rows, block in blocks:
            (right, left), flags = block.hands, block.given_flags
            level = power(right) + power(left)
            self._flags |= flag_where(~np.isfinite(level.sum(0)), Flag.no_result)
            hands, level = np.stack([right, left], 1), np.nan_to_num(level, posinf=0)
            readings.write_rows(rows, np.nan_to_num(hands, posinf=0, neginf=0))
            total, peak = total + level.sum(0), np.maximum(peak, level.max(0))
            edge = np.maximum(edge, level[on_edge[rows]].max(0, initial=0))
            present = np.bitwise_or.reduce(flags, axis=None)
            for at, flag in enumerate(_SPREADING):
                flagged[at] += (level * has_flag(flags, flag)).sum(0) if present & flag else 0
            self.wild_count += int(has_flag(flags, Flag.wild_sample).sum())
        for held, (flag, share) in zip(flagged, _SPREADING.items(), strict=True):
            self._flags |= flag_where(held > share * total, flag)
        return float((edge / np.maximum(peak, 1e-300)).max())

    def _transform(self, readings: ScratchFields, probe: ProbePattern | None) -> Spectrum:
        plan, noise, parts = self.plan, self._noise, []
        transform = Transform(plan.sphere, plan.intervals, plan.distance_m, plan.radius_m, probe)
        for batch in self._batches:
            read = readings.read_batch(batch)
            hands, spectrum = transform(read, self._frequency_hz[batch], noise[batch])
            self._results.write_batch(batch, hands)
            parts.append(spectrum)
            if not plan.sphere.is_whole:
                last = slice(batch.stop - 1, batch.stop)
                cost = transform.cost_of_the_cap(
                    read[..., -1:], self._frequency_hz[last], noise[last]
                )
                self._cap_cost = np.maximum(self._cap_cost, cost)
        return Spectrum(*map(np.concatenate, zip(*parts, strict=True)))

    def cap_cost(self, up_to_deg: float) -> float:
        """Return the worst cost within this θ, as `Transform.cost_of_the_cap` gives it."""
        return float(self._cap_cost[self.angles_deg[:, 0] <= max(up_to_deg, 0)].max())

    def _flags_of(self, rows: slice, level: Real) -> Flags:
        """`low_signal` goes by the noise of the readings."""
        beyond = self.angles_deg[rows, :1] > self.valid_to_deg + 1e-6
        is_low = level < LOW_SIGNAL * self._noise
        return (
            self._flags | flag_where(beyond, Flag.truncated) | flag_where(is_low, Flag.low_signal)
        )

    def columns(self, rows: slice, scale: GainScale) -> Columns:
        right, left = self._results.read_rows(rows).astype(complex).swapaxes(0, 1)
        right[:, has_flag(self._flags, Flag.no_result)] = np.nan
        left[:, has_flag(self._flags, Flag.no_result)] = np.nan
        flags = self._flags_of(rows, power(right) + power(left))
        return columns_of(Components((right, left), flags, self.copolar), scale.level)
