"""A scan's results by way of spherical waves, for a plan with `far_field`."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np

from rangectl.model.arrays import blocks
from rangectl.model.columns import Columns, field_columns, intended_copolar
from rangectl.model.flags import (
    CUT,
    LOW_SIGNAL,
    TRUNCATED,
    UNDERSAMPLED,
    WILD,
    Flag,
    Flags,
    flag_where,
    has_flag,
)
from rangectl.nearfield.expansion import frequencies_at_once
from rangectl.nearfield.sampling import TOO_COARSE
from rangectl.nearfield.sphere import sphere_angles_deg
from rangectl.nearfield.transform import Spectrum, Transform
from rangectl.polarization.ellipse import Real, from_circular, power
from rangectl.reduction.far_field_plan import FarFieldPlan
from rangectl.reduction.measurement import ScanReduction
from rangectl.storage.run import Run
from rangectl.storage.scratch import ScratchFields

_SPREADING = {
    Flag.poor_conditioning: (Flag.poor_conditioning, 1e-3),
    Flag.gate_edge: (Flag.gate_edge, 1e-3),
    Flag.ports_alike: (Flag.ports_alike, 1e-3),
    Flag.gate_cut: (CUT, 1e-3),
    Flag.undersampled: (UNDERSAMPLED, 1e-3),
    Flag.wild_sample: (WILD, 0.5),
}
"""Every reading goes into every result. So a flag passes to all of a frequency once the positions
that have it hold this share of the power. A few wild samples are mended, and do not count."""


class TransformedScan:
    """The fields pass through two temporary files, so that memory does not grow with the sweep."""

    def __init__(
        self, run: Run, scan: ScanReduction, folder: Path, closing: contextlib.ExitStack
    ) -> None:
        stage, self._scan = run.stages["measurement"], scan
        self.plan, self._frequency_hz = FarFieldPlan.of(run), stage.frequency_hz
        self.angles_deg = sphere_angles_deg(self.plan.intervals + 1, 2 * self.plan.intervals)
        count = len(self._frequency_hz)
        step = frequencies_at_once(max(len(stage), len(self.angles_deg)))
        self._batches = [slice(at, min(at + step, count)) for at in range(0, count, step)]
        self._flags, self.wild_count = np.zeros(count, np.uint16), 0
        self._noise = scan.noise_in_a_hand()
        self._cap_cost = np.zeros(len(self.angles_deg))
        results = closing.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        self._results = ScratchFields(results, len(self.angles_deg), self._batches)
        with tempfile.TemporaryFile(dir=folder) as file:
            readings = ScratchFields(file, len(stage), self._batches)
            self.edge_share = self._park(readings, len(stage))
            """The highest power on the last ring, over the peak's, at the worst frequency."""
            self.spectrum = self._transform(readings, run)
        self.is_too_coarse = self.spectrum.top_excess > TOO_COARSE
        self._flags |= flag_where(self.is_too_coarse, UNDERSAMPLED)
        self.valid_to_deg = self.plan.valid_to_deg(float(np.median(self.spectrum.radius_m)))
        stated = self.plan.measurement.aut.copolar
        peak = int(power(self._results.read_batch(self._batches[0])).sum((1, 2)).argmax())
        both = (from_circular(*self._results.read_rows(slice(at, at + 1))[0]) for at in (0, peak))
        self.copolar = intended_copolar(*both) if stated is None else stated

    def _park(self, readings: ScratchFields, positions: int) -> float:
        total, flagged = np.zeros(len(self._flags)), np.zeros((len(_SPREADING), len(self._flags)))
        peak, edge = np.zeros((2, len(self._flags)))
        on_edge = np.isin(np.arange(positions), self.plan.sphere.grid.positions[-1])
        for rows in blocks(positions, len(self._flags)):
            right, left, flags = self._scan.hands(rows)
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
        for held, (flag, share) in zip(flagged, _SPREADING.values(), strict=True):
            self._flags |= flag_where(held > share * total, flag)
        return float((edge / np.maximum(peak, 1e-300)).max())

    def _transform(self, readings: ScratchFields, run: Run) -> Spectrum:
        plan, noise, parts = self.plan, self._noise, []
        transform = Transform(
            plan.sphere, plan.intervals, plan.distance_m, plan.radius_m, run.probe_pattern
        )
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
        """The worst within this θ, as `Transform.cost_of_the_cap` gives it."""
        return float(self._cap_cost[self.angles_deg[:, 0] <= max(up_to_deg, 0)].max())

    def _flags_of(self, rows: slice, level: Real) -> Flags:
        """`low_signal` goes by the noise of the readings."""
        beyond = self.angles_deg[rows, :1] > self.valid_to_deg + 1e-6
        is_low = level < LOW_SIGNAL * self._noise
        return self._flags | flag_where(beyond, TRUNCATED) | flag_where(is_low, Flag.low_signal)

    def columns(self, rows: slice) -> Columns:
        right, left = self._results.read_rows(rows).astype(complex).swapaxes(0, 1)
        right[:, has_flag(self._flags, Flag.no_result)] = np.nan
        left[:, has_flag(self._flags, Flag.no_result)] = np.nan
        flags = self._flags_of(rows, power(right) + power(left))
        return field_columns(right, left, flags, self.copolar, self._scan.correction.scale.column)
