"""A scan as if the antenna had stood on the axes, but with its phase still taken from them.

Each reading is freed of its ray's length and slant. The scan is then read where the probe lay on
the ray in each position's own direction.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np

from rangectl.conditioning.readings import Readings
from rangectl.model.arrays import Indices, blocks
from rangectl.model.components import Components
from rangectl.model.flags import NO_PASS, Flag, Flags, flag_where, has_flag
from rangectl.nearfield.expansion import frequencies_at_once
from rangectl.nearfield.sampling import wavenumber
from rangectl.polarization import fast_method
from rangectl.polarization.ellipse import Complex, Real, from_circular, pair, power, rotate
from rangectl.polarization.frames import twist_deg
from rangectl.polarization.uncertainty import K95, variance_between
from rangectl.polarization.variances import DISTANCE, TERMS, Variances, log_power_variance
from rangectl.reduction.correction import Correction
from rangectl.reduction.offset import parallax, rays
from rangectl.reduction.offset.locating import Offset
from rangectl.storage.scratch import ScratchFields
from rangectl.storage.stage import Stage

_SPREADING = np.uint16(NO_PASS | Flag.ports_alike)
_LEAST_WEIGHT = 0.01
"""A flagged reading that counts for less in a result does not flag it."""
_PROBE_HALF_WIDTH_RAD = math.radians(16)
"""This is a horn of 15 dBi. The probe is corrected as a dipole, and the rest is an error."""
_BOUND = (1.25 / K95) ** 2
"""An error that is all there or not at all has this share of its square as its variance, so that
the interval has room for it beside the others."""
_MOST_MISS = 0.5
"""A cut that passes the wanted direction by this share of the beam's half-width says nothing."""
_MOST_BEYOND = 0.3
"""The field is followed this share of the beam's half-width beyond a scan's end."""


class Use(NamedTuple):
    """This says what is done with an offset, and what else is in doubt."""

    applies: bool
    """Unless the correction applies, it is only an error of the results."""
    may_be_mirrored: bool
    """With the wrong phase sign, the antenna stands on the other side of the axes."""
    scale: float
    """The standard's unknown place may make all fields wrong by this factor."""


class CentredScan:
    """The fields pass through scratch files, so that memory does not grow with the sweep."""

    def __init__(
        self, scan: Stage, correction: Correction, offset: Offset, distance_m: float, use: Use
    ) -> None:
        self._scan, self._correction, self._offset = scan, correction, offset
        self._distance_m, self._use = distance_m, use
        self._angles_deg, self._k = rays.true_angles_deg(scan), wavenumber(scan.frequency_hz)
        self._ahead, self._axes = rays.frames(self._angles_deg, correction.stack)
        self._miss_rad, self._beyond_rad = np.zeros((2, len(scan)))
        self._flags_by_row = np.zeros(len(scan), np.uint16)
        self._flags_by_frequency = np.zeros(len(self._k), np.uint16)
        self.is_uncovered = np.zeros(len(scan), bool)
        """The scan does not reach the direction that these positions need."""

    def park(
        self, hands: Callable[[slice], Components], files: tuple[IO[bytes], IO[bytes]]
    ) -> None:
        """Work out the whole scan, of which `hands` gives a block. The files must stay open."""
        from scipy.sparse import csr_array, vstack

        scan, count, step = self._scan, len(self._k), frequencies_at_once(len(self._scan))
        batches = [slice(at, min(at + step, count)) for at in range(0, count, step)]
        self._best, self._rough = (ScratchFields(each, len(scan), batches) for each in files)
        flags, wild = np.zeros(len(scan), np.uint16), []
        for rows in blocks(len(scan), count):
            block = hands(rows)
            self._best.write_rows(rows, self._at_the_antenna(*block.hands, rows=rows))
            flags[rows] = np.bitwise_or.reduce(spreading := block.given_flags & _SPREADING, axis=1)
            self._flags_by_frequency |= np.bitwise_or.reduce(spreading)
            wild.append(csr_array(has_flag(block.given_flags, Flag.wild_sample)))
        best, rough = (sum(each[1:], each[0]) for each in zip(*self._matrices(flags), strict=True))
        self._wild = (abs(best) > _LEAST_WEIGHT) @ vstack(wild, format="csr")
        for batch in batches:
            right, left = self._best.read_batch(batch).swapaxes(0, 1)
            for matrix, file in ((best, self._best), (rough, self._rough)):
                file.write_batch(
                    batch, np.stack([matrix @ right, (matrix @ left.conj()).conj()], 1)
                )

    def _at_the_antenna(self, right: Complex, left: Complex, *, rows: slice) -> Complex:
        """Return (position, hand, frequency) along each ray, with its phase from the antenna."""
        ahead, place_m = self._ahead[rows], self._offset.place_m
        nearer_m = rays.nearer_m(ahead, place_m, self._distance_m)[:, None]
        share = 1 - nearer_m / self._distance_m
        ray = (ahead - place_m / self._distance_m) / share
        cos, slant = np.vecdot(ray, ahead)[:, None], np.vecdot(ray, self._axes[rows])[:, None]
        lost = (right * slant.conj() + left * slant) / (2 * cos * (1 + cos))
        hands = np.stack([right + lost * slant, left + lost * slant.conj()], 1)
        return np.asarray(hands * (share * np.exp(-1j * self._k * nearer_m))[:, None])

    def _matrices(self, flags: Flags) -> Iterator[tuple[Any, Any]]:
        """Yield parts of the right hand's best and rough matrices, and note what they miss."""
        from scipy.sparse import csr_array

        def matrix(targets: Indices, weights: parallax.Weights) -> Any:
            rows = done[weights.rows]
            values = weights.values * rays.carried(self._axes[rows], self._axes[targets, None])
            used = np.abs(values) > 1e-9
            places = np.array([targets[np.nonzero(used)[0]], rows[used]], np.int32)
            return csr_array((values[used].astype(np.complex64), places), (len(scan), len(scan)))

        scan, (place_m, doubt_m, half_width_rad, *_) = self._scan, self._offset
        done = np.flatnonzero(scan.done)
        positions = replace(scan.positions[done], stack=self._correction.stack)
        wanted = rays.seen_from(positions.toward, place_m, self._distance_m)
        across_m = np.cross(positions.toward[:, None], doubt_m.mean(0))
        doubt_rad = np.linalg.norm(across_m, axis=(1, 2)) / self._distance_m / K95
        crosses_rolls = not self._correction.gain_only
        for each in parallax.readings(positions, wanted, doubt_rad, crosses_rolls=crosses_rolls):
            targets, counts = done[each.targets], np.abs(each.best.values) > _LEAST_WEIGHT
            self._miss_rad[targets], self._beyond_rad[targets] = each.miss_rad, each.beyond_rad
            needed_rad = np.maximum(each.miss_rad / _MOST_MISS, each.beyond_rad / _MOST_BEYOND)
            self.is_uncovered[targets] = needed_rad > half_width_rad
            self._flags_by_row[targets] = np.bitwise_or.reduce(
                flags[done[each.best.rows]] * counts, axis=1
            )
            yield matrix(targets, each.best), matrix(targets, each.rough)

    def _jones(self, file: ScratchFields, rows: slice) -> Complex:
        """Return a block in the range's frame, with its phase from the axes."""
        right, left = file.read_rows(rows).astype(complex).swapaxes(0, 1)
        phase = np.exp(1j * np.outer(self._ahead[rows] @ self._offset.place_m, self._k))
        twist = twist_deg(self._angles_deg[rows], self._correction.stack)[:, None]
        return rotate(from_circular(right * phase, left * phase), twist)

    def _variances(self, jones: Complex, rows: slice) -> Real:
        """Return what the correction leaves in doubt, as `Sensitivity` gives variances."""
        ahead, (place_m, doubt_m, half_width_rad, *_) = self._ahead[rows], self._offset
        variances = np.nan_to_num(variance_between(jones, self._jones(self._rough, rows)))
        along_m = np.linalg.norm(doubt_m @ ahead.T, axis=1).T
        variances[2] += (2 * along_m / self._distance_m / K95) ** 2
        slant_rad = np.linalg.norm(np.cross(ahead, place_m), axis=1) / self._distance_m
        unseen = (self._miss_rad[rows] ** 2 + 2 * self._beyond_rad[rows] ** 2) / half_width_rad**2
        falls = np.hypot(unseen, (slant_rad / _PROBE_HALF_WIDTH_RAD) ** 2)
        variances[2] += log_power_variance(3.0) * falls[:, None] ** 2
        # Beside a principal plane, even a dipole has a cross-polar part, by tan(θ/2) of the angle.
        crossed = self._miss_rad[rows] ** 2 * (1 - ahead[:, 2]) / np.maximum(1 + ahead[:, 2], 1)
        variances[:2] += crossed[:, None]
        return variances

    def _whole_effect(self, jones: Complex, rows: slice) -> Real:
        """Return the squares of what the correction changes, as `Sensitivity` gives variances."""
        scan = self._scan
        own = self._correction.field(self._correction.readings(scan, rows).values)
        squares, growth = (
            variance_between(own, jones),
            np.log(power(jones).sum(-1) / power(own).sum(-1)),
        )
        # A level against the peak drops boresight's term, and must then still hold its own error.
        ahead = self._ahead[scan.positions.nearest_boresight(scan.done)]
        shared = 2 * np.log(1 - ahead @ self._offset.place_m / self._distance_m)
        squares[2] = np.maximum(squares[2], shared**2 + (growth - shared) ** 2)
        return np.asarray(np.nan_to_num(squares))

    def corrected(self, readings: Readings, flags: Flags, rows: slice) -> tuple[Readings, Flags]:
        """Return the readings that an antenna on the axes would have given, and their flags."""
        if not self._use.applies:
            return readings, flags
        values = fast_method.apply(self._correction.response, self._jones(self._best, rows))
        values[~self._scan.done[rows]] = np.nan
        values = pair(values[..., 0], 0) if self._correction.gain_only else values
        flags = flags | self._flags_by_row[rows, None] & self._flags_by_frequency
        flags |= flag_where(self.is_uncovered[rows, None], Flag.truncated)
        flags |= flag_where(self._wild[rows].toarray(), Flag.wild_sample)
        return readings._replace(values=values), flags

    def widened(self, variances: Variances, rows: slice) -> Variances:
        """Return the variances with what the offset adds to their term for distance."""
        added = self._variances(jones := self._jones(self._best, rows), rows)
        applies, may_be_mirrored, scale = self._use
        if may_be_mirrored or not applies:
            added += self._whole_effect(jones, rows) * (1 + applies) ** 2 * _BOUND
        added[2] += (2 * math.log(scale)) ** 2 * _BOUND
        known, is_distance = variances.known.copy(), np.arange(len(TERMS)) == DISTANCE
        known[DISTANCE] = known.any(0)
        arcs = variances.arcs | {DISTANCE: variances.arcs.get(DISTANCE, 0) + added[0] + added[1]}
        return replace(
            variances,
            summed=variances.summed + added,
            arcs=dict(sorted(arcs.items())),
            by_term=lambda: variances.by_term() + np.multiply.outer(is_distance, added),
            known=known,
        )
