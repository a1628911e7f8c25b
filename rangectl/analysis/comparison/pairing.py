"""The frequencies and the directions that two patterns have in common."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from rangectl.analysis.figures.levels import usable
from rangectl.analysis.interpolation import Interpolable
from rangectl.model.arrays import Indices
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.field import Field
from rangectl.model.frequencies import ROUNDED_RTOL
from rangectl.model.quantities import HANDS
from rangectl.model.snapping import ROUNDING_DEG, SAME_ANGLE_DEG
from rangectl.polarization.ellipse import Complex, Real, pair, rotate
from rangectl.polarization.frames import unit_vectors

_SAME_FREQUENCY = 2e-3
_ENOUGH_EXACT = 5
"""With so many frequencies that are the same in both, those that are only near are left out."""
_FINE_ENOUGH = 0.01
Sampler = Callable[[Real, Real], Complex]
"""From θ and φ, this gives (direction, frequency, 2), with NaN where the field is not known."""


def common_frequencies(a: Field, b: Field) -> tuple[Indices, Indices]:
    """Pair the frequencies that are each other's nearest, or in order if they are not stated."""
    a_hz, b_hz = a.frequency_hz, b.frequency_hz
    if not (a.frequencies.are_stated and b.frequencies.are_stated):
        if len(a_hz) != len(b_hz):
            raise UnsuitableScan(
                f"one states no frequency, and they hold {len(a_hz):,} and {len(b_hz):,} patterns; "
                "name its frequency with --frequency"
            )
        return np.arange(len(a_hz)), np.arange(len(a_hz))
    of_b, of_a = b.frequencies.nearest(a_hz), a.frequencies.nearest(b_hz)
    is_pair = (of_a[of_b] == np.arange(len(a_hz))) & np.isclose(b_hz[of_b], a_hz, _SAME_FREQUENCY)
    if (is_exact := np.isclose(b_hz[of_b], a_hz, ROUNDED_RTOL)).sum() >= _ENOUGH_EXACT:
        is_pair &= is_exact
    if not is_pair.any():
        raise UnsuitableScan(
            f"they have no frequency in common: {a.frequencies}, against {b.frequencies}"
        )
    return np.flatnonzero(is_pair), of_b[is_pair]


def known_fields(far_field: Field, frequencies: Indices) -> Complex:
    """Return (position, frequency, 2), with NaN for a result that cannot be used.

    Where only gain was measured, its root stands as the first component.
    """
    part = far_field.loaded(frequencies, [far_field.scale.column, "flags", *HANDS])
    gain_db = usable(part.read(part.scale.column), part.read("flags"))
    with np.errstate(invalid="ignore"):
        jones = part.jones() if part.has_polarization else pair(10 ** (gain_db / 20), 0)
    return np.where(np.isnan(gain_db)[..., None], np.nan, jones)


class FieldSource:
    """This gives one pattern's fields in the other pattern's directions."""

    def __init__(self, field: Field) -> None:
        from scipy.spatial import KDTree

        self._field, self._rows = field, np.flatnonzero(field.measured)
        self._tree = KDTree(field.positions.toward[self._rows])
        self.grid: Interpolable | None = None
        with suppress(UnsuitableScan):
            self.grid = Interpolable(field)
        self.can_turn = bool(self.grid and self.grid.is_whole_turn)

    def rows_toward(self, toward: Real) -> Indices:
        """Return the row that was measured in each direction, or −1 where there is none."""
        apart, at = self._tree.query(toward)
        return np.where(apart < np.radians(ROUNDING_DEG), self._rows[at], -1)

    def sampler(self, frequencies: Indices, *, interpolate: bool) -> Sampler:
        jones = known_fields(self._field, frequencies)
        if not (interpolate and (grid := self.grid)):
            return partial(self._own_samples, jones)
        spline, is_unknown = grid.spline_of(np.nan_to_num(jones)), np.isnan(jones[..., 0])
        # What is not known spreads by the same spline, and blanks the directions that it reaches.
        doubt = grid.spline_of(pair(is_unknown, 0)) if is_unknown.any() else None

        def sample(theta_deg: Real, phi_deg: Real) -> Complex:
            is_known = grid.covers(theta_deg, phi_deg)[:, None]
            if doubt:
                is_known = is_known & (np.abs(doubt(theta_deg, phi_deg)).sum(-1) < 1e-3)
            return np.where(is_known[..., None], spline(theta_deg, phi_deg), np.nan)

        return sample

    def _own_samples(self, jones: Complex, theta_deg: Real, phi_deg: Real) -> Complex:
        rows = self.rows_toward(unit_vectors(theta_deg, phi_deg)[0])
        # At the back pole, Ludwig's axes depend on the way there.
        turn_deg = 2 * (phi_deg - self._field.phi_deg[rows]) * (theta_deg > 180 - SAME_ANGLE_DEG)
        return np.where(rows[:, None, None] < 0, np.nan, rotate(jones[rows], turn_deg[:, None]))


class Pairing(NamedTuple):
    """The directions are those of one pattern, and the other is sampled there."""

    own: Field
    """The pattern that gives the directions has only the common ones here."""
    other: FieldSource
    own_is_a: bool
    interpolation_error: float | None = None
    """The error is a share of the peak field, or None where the other's own samples are used."""


def pair_directions(a: Field, b: Field, pairs: tuple[Indices, Indices], *, turns: bool) -> Pairing:
    """Use the shared samples, unless interpolating the finer pattern serves better."""
    shared, between, is_whole = None, list[Pairing](), False
    for own, other, is_a in ((a, b, True), (b, a, False)):
        source = FieldSource(other)
        has = own.measured & (source.rows_toward(own.positions.toward) >= 0)
        has_all = bool(has.sum() == own.measured.sum())
        if has.any() and not is_whole and (has_all or not shared):
            shared, is_whole = Pairing(own.at_positions(np.flatnonzero(has)), source, is_a), has_all
        if grid := source.grid:
            covered = has | (own.measured & grid.covers(*own.positions.direction_deg))
            if covered.sum() > (0 if turns and source.can_turn else has.sum()):
                error = grid.error(np.nan_to_num(known_fields(other, pairs[is_a][-1:])))
                part = own.at_positions(np.flatnonzero(covered))
                between.append(Pairing(part, source, is_a, error))
    turnable = [each for each in between if turns and each.other.can_turn]
    finer = min(turnable or between, key=lambda each: each.interpolation_error or 0, default=None)
    if not (either := finer or shared):
        raise UnsuitableScan("they have no direction in common")
    if not shared or turnable:
        return either
    is_coarse = (either.interpolation_error or 0) >= _FINE_ENOUGH
    is_only_boresight = shared.own.theta_deg.max() < ROUNDING_DEG
    return shared if is_whole or (is_coarse and not is_only_boresight) else either
