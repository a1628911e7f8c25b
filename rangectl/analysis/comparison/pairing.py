"""The frequencies and the directions that two patterns have in common."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rangectl.analysis.figures.levels import usable
from rangectl.analysis.interpolation import Interpolable
from rangectl.model.arrays import Indices, Mask
from rangectl.model.columns import HANDS
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.field import Field
from rangectl.model.frequencies import ROUNDED_RTOL, Frequencies
from rangectl.polarization.ellipse import Complex, Real, pair, rotate
from rangectl.polarization.frames import unit_vectors

SAME_FREQUENCY = 2e-3
_ENOUGH_EXACT = 5
"""With so many frequencies that are the same in both, those that are only near are left out."""
_SAME_DIRECTION = np.radians(0.01)
_FINE_ENOUGH = 0.01
Sampler = Callable[[Real, Real], Complex]
"""From θ and φ to (direction, frequency, 2), with NaN where the field is not known."""


def common_frequencies(a: Field, b: Field) -> tuple[Indices, Indices]:
    """Pairs that are each other's nearest. Those that are not stated are paired in order."""
    a_hz, b_hz = a.frequency_hz, b.frequency_hz
    if not (a.has_frequencies and b.has_frequencies):
        if len(a_hz) != len(b_hz):
            raise UnsuitableScan(
                f"one states no frequency, and they hold {len(a_hz):,} and {len(b_hz):,} patterns; "
                "name its frequency with --frequency"
            )
        return np.arange(len(a_hz)), np.arange(len(a_hz))
    of_b, of_a = (
        np.searchsorted((there[1:] + there[:-1]) / 2, here)
        for here, there in ((a_hz, b_hz), (b_hz, a_hz))
    )
    is_pair = (of_a[of_b] == np.arange(len(a_hz))) & np.isclose(b_hz[of_b], a_hz, SAME_FREQUENCY)
    if (is_exact := np.isclose(b_hz[of_b], a_hz, ROUNDED_RTOL)).sum() >= _ENOUGH_EXACT:
        is_pair &= is_exact
    if not is_pair.any():
        raise UnsuitableScan(
            f"they have no frequency in common: {Frequencies(a_hz)}, against {Frequencies(b_hz)}"
        )
    return np.flatnonzero(is_pair), of_b[is_pair]


def known_fields(far_field: Field, frequencies: Indices) -> Complex:
    """(position, frequency, 2), with NaN for a result that cannot be used.

    Where only gain was measured, its root stands as the first component.
    """
    part = far_field.loaded(frequencies, [far_field.scale.column, "flags", *HANDS])
    gain_db = usable(part.read(part.scale.column), part.read("flags"))
    with np.errstate(invalid="ignore"):
        jones = part.jones() if part.has_polarization else pair(10 ** (gain_db / 20), 0)
    return np.where(np.isnan(gain_db)[..., None], np.nan, jones)


class _Positions:
    """A far field's own, found by their direction."""

    def __init__(self, far_field: Field) -> None:
        from scipy.spatial import KDTree

        self._phi_deg, self._rows = far_field.phi_deg, np.flatnonzero(far_field.measured)
        self._tree = KDTree(unit_vectors(far_field.theta_deg, self._phi_deg)[0][self._rows])

    def find(self, theta_deg: Real, phi_deg: Real) -> Indices:
        """−1 where there is none."""
        apart, at = self._tree.query(unit_vectors(theta_deg, phi_deg)[0])
        return np.where(apart < _SAME_DIRECTION, self._rows[at], -1)

    def sample(self, jones: Complex, theta_deg: Real, phi_deg: Real) -> Complex:
        rows = self.find(theta_deg, phi_deg)
        # At the back pole, Ludwig's axes depend on the way there.
        turn_deg = 2 * (phi_deg - self._phi_deg[rows]) * (theta_deg > 179.9)
        return np.where(rows[:, None, None] < 0, np.nan, rotate(jones[rows], turn_deg[:, None]))


class Side:
    """One of the two patterns, as a source of fields in the other's directions."""

    def __init__(self, far_field: Field) -> None:
        self.far_field, self._positions = far_field, _Positions(far_field)
        try:
            self._grid: Interpolable | None = Interpolable(far_field)
        except UnsuitableScan:
            self._grid = None

    @property
    def can_turn(self) -> bool:
        return bool(self._grid and self._grid.is_whole_turn)

    def has(self, other: Field) -> Mask:
        """For each position of the other: whether this one was sampled there too."""
        return self._positions.find(other.theta_deg, other.phi_deg) >= 0

    def covers(self, other: Field) -> Mask:
        between = self._grid.covers(other.theta_deg, other.phi_deg) if self._grid else False
        return self.has(other) | between

    def interpolation_error(self, frequencies: Indices) -> float:
        assert self._grid
        return self._grid.error(np.nan_to_num(known_fields(self.far_field, frequencies)))

    def sampler(self, frequencies: Indices, *, interpolate: bool) -> Sampler:
        jones = known_fields(self.far_field, frequencies)
        if not (interpolate and (grid := self._grid)):
            return lambda theta_deg, phi_deg: self._positions.sample(jones, theta_deg, phi_deg)
        spline, is_unknown = grid.spline_of(np.nan_to_num(jones)), np.isnan(jones[..., 0])
        # What is not known spreads by the same spline, and blanks the directions that it reaches.
        doubt = grid.spline_of(pair(is_unknown, 0)) if is_unknown.any() else None

        def sample(theta_deg: Real, phi_deg: Real) -> Complex:
            is_known = grid.covers(theta_deg, phi_deg)[:, None]
            if doubt:
                is_known = is_known & (np.abs(doubt(theta_deg, phi_deg)).sum(-1) < 1e-3)
            return np.where(is_known[..., None], spline(theta_deg, phi_deg), np.nan)

        return sample


@dataclass(frozen=True, eq=False)
class Pairing:
    """The directions are those of one pattern, and the other is sampled there."""

    own: Field
    """At the common positions only."""
    other: Side
    own_is_a: bool
    interpolation_error: float | None
    """Over the peak field. None where the other's own samples are used."""

    @classmethod
    def of(cls, a: Field, b: Field, pairs: tuple[Indices, Indices], *, turns: bool) -> "Pairing":
        """One is interpolated only where that adds directions, and it is fine enough for that."""
        exact, between = list[Pairing](), list[Pairing]()
        for own, other, is_a in ((a, Side(b), True), (b, Side(a), False)):
            shared, covered = (m & own.measured for m in (other.has(own), other.covers(own)))
            if shared.any():
                exact.append(cls(own.at_positions(np.flatnonzero(shared)), other, is_a, None))
            if (covered & ~shared).any() or (turns and other.can_turn and covered.any()):
                error = other.interpolation_error(pairs[is_a][-1:])
                between.append(cls(own.at_positions(np.flatnonzero(covered)), other, is_a, error))
        between.sort(key=lambda each: each.interpolation_error or 0)
        order = [
            *(each for each in between if turns and each.other.can_turn),
            *(
                each
                for each in exact
                if len(each.own) == (a if each.own_is_a else b).measured.sum()
            ),
            *(each for each in between if (each.interpolation_error or 0) < _FINE_ENOUGH),
            *(each for each in exact if each.own.theta_deg.max() > 1e-6),
            *between,
            *exact,
        ]
        if not order:
            raise UnsuitableScan("they have no direction in common")
        return order[0]
