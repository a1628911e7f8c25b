"""A scan's results by way of spherical waves, for a plan with `far_field`."""

from collections.abc import Callable, Iterable
from typing import IO

import numpy as np

from rangectl.model.axes import AZIMUTH
from rangectl.model.components import Components, intended_copolar
from rangectl.model.field import GainScale
from rangectl.model.flags import LOW_SIGNAL, Flag, flag_where, has_flag
from rangectl.model.quantities import Columns, columns_of
from rangectl.nearfield.expansion import frequencies_at_once
from rangectl.nearfield.probe import ProbePattern
from rangectl.nearfield.sampling import TOO_COARSE
from rangectl.nearfield.transform import Spectrum, Transform
from rangectl.polarization.ellipse import Real, from_circular, power
from rangectl.reduction.far_field_plan import FarFieldPlan
from rangectl.storage.run import Run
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
        run: Run,
        plan: FarFieldPlan,
        hands: Iterable[tuple[slice, Components]],
        noise: Real,
        scratch: tuple[IO[bytes], IO[bytes]],
    ) -> None:
        """Transform `hands`, the blocks of the whole scan. `noise` is the variance of one hand."""
        assert run.plan.measurement
        scan, self.plan, self._noise = run.stages["measurement"], plan, noise
        self.positions, self.frequency_hz = self.plan.result_positions, scan.frequency_hz
        count, step = len(noise), frequencies_at_once(max(len(scan), len(self.positions)))
        self._batches = [slice(at, min(at + step, count)) for at in range(0, count, step)]
        self._flags, self.wild_count = np.zeros(count, np.uint16), 0
        self._theta_deg = self.positions.values[:, AZIMUTH]
        self._cap_cost = np.zeros(len(self.positions))
        readings = ScratchFields(scratch[0], len(scan), self._batches)
        self._results = ScratchFields(scratch[1], len(self.positions), self._batches)
        self.edge_share = self._park(hands, readings)
        """This is the highest power on the last ring, over the peak's, at the worst frequency."""
        self.spectrum = self._transform(readings, run.probe_pattern)
        scratch[0].truncate(0)
        self.is_too_coarse = self.spectrum.top_excess > TOO_COARSE
        self._flags |= flag_where(self.is_too_coarse, Flag.undersampled)
        self.seen_radius_m = float(np.median(self.spectrum.radius_m))
        spoilt_from_deg = self._theta_deg[self._cap_cost > TOO_COARSE].min(initial=np.inf)
        by_cost_deg = float(spoilt_from_deg) - 180 / self.plan.intervals
        self.valid_to_deg = min(self.plan.valid_to_deg(self.seen_radius_m), by_cost_deg)
        stated = run.plan.measurement.aut.copolar
        peak = int(power(self._results.read_batch(self._batches[0])).sum((1, 2)).argmax())
        both = (from_circular(*self._results.read_rows(slice(at, at + 1))[0]) for at in (0, peak))
        self.copolar = intended_copolar(*both) if stated is None else stated

    def _park(self, blocks: Iterable[tuple[slice, Components]], readings: ScratchFields) -> float:
        """Store the scan's fields, spread its flags, and return its `edge_share`."""
        total, flagged = np.zeros(len(self._flags)), np.zeros((len(_SPREADING), len(self._flags)))
        peak, edge = np.zeros((2, len(self._flags)))
        for rows, block in blocks:
            (right, left), flags = block.hands, block.given_flags
            level = power(right) + power(left)
            self._flags |= flag_where(~np.isfinite(level.sum(0)), Flag.no_result)
            hands, level = np.stack([right, left], 1), np.nan_to_num(level, posinf=0)
            readings.write_rows(rows, np.nan_to_num(hands, posinf=0, neginf=0))
            total, peak = total + level.sum(0), np.maximum(peak, level.max(0))
            on_edge = np.isin(range(rows.start, rows.stop), self.plan.sphere.grid.positions[-1])
            edge = np.maximum(edge, level[on_edge].max(0, initial=0))
            present = np.bitwise_or.reduce(flags, axis=None)
            for at, flag in enumerate(_SPREADING):
                flagged[at] += (level * has_flag(flags, flag)).sum(0) if present & flag else 0
            self.wild_count += int(has_flag(flags, Flag.wild_sample).sum())
        for held, (flag, share) in zip(flagged, _SPREADING.items(), strict=True):
            self._flags |= flag_where(held > share * total, flag)
        return float((edge / np.maximum(peak, 1e-300)).max())

    def _transform(self, readings: ScratchFields, probe: ProbePattern | None) -> Spectrum:
        plan, hz, noise, parts = self.plan, self.frequency_hz, self._noise, []
        transform = Transform(plan.sphere, plan.intervals, plan.distance_m, plan.radius_m, probe)
        for batch in self._batches:
            read = readings.read_batch(batch)
            hands, spectrum = transform(read, hz[batch], noise[batch])
            self._results.write_batch(batch, hands)
            parts.append(spectrum)
            if not plan.sphere.is_whole:
                last = slice(batch.stop - 1, batch.stop)
                cost = transform.cost_of_the_cap(read[..., -1:], hz[last], noise[last])
                self._cap_cost = np.maximum(self._cap_cost, cost)
        return Spectrum(*map(np.concatenate, zip(*parts, strict=True)))

    def cap_cost(self, up_to_deg: float) -> float:
        """Return the worst cost within this θ, as `Transform.cost_of_the_cap` gives it."""
        return float(self._cap_cost[self._theta_deg <= max(up_to_deg, 0)].max())

    def columns(self, rows: slice, scale: GainScale) -> Columns:
        """Return a block of the far field. `low_signal` goes by the noise of the readings."""
        hands = self._results.read_rows(rows).astype(complex)
        hands[..., has_flag(self._flags, Flag.no_result)] = np.nan
        right, left = hands.swapaxes(0, 1)
        beyond = self._theta_deg[rows, None] > self.valid_to_deg + 1e-6
        flags = self._flags | flag_where(beyond, Flag.truncated)
        flags |= flag_where(power(right) + power(left) < LOW_SIGNAL * self._noise, Flag.low_signal)
        return columns_of(Components((right, left), flags, self.copolar), scale.level)
