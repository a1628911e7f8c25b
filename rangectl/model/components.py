"""A block of complex results, and the parts of it that the result columns are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rangectl.model.flags import NO_INTERVAL, Flag, Flags, flag_where, has_flag
from rangectl.polarization import ellipse
from rangectl.polarization.ellipse import Complex, Real
from rangectl.polarization.uncertainty import Intervals, intervals
from rangectl.polarization.variances import Variances

Copolar = str | float
"""The intended polarization is `right`, `left`, or the angle of a linear one."""
Single = NDArray[np.float32]
BORESIGHT_NULL = 0.01
"""This far below the peak, the least error of pointing changes the result."""


def nearest_copolar(jones: Complex) -> Copolar:
    """Return right, left, x or y: whichever the field (frequency, 2) is nearest to."""
    with np.errstate(invalid="ignore"):
        s1, s2, s3 = np.nansum(ellipse.stokes(jones), axis=0)
    if abs(s3) > np.hypot(s1, s2):
        return "right" if s3 > 0 else "left"
    return 0.0 if s1 >= 0 else 90.0


def intended_copolar(ahead: Complex, peak: Complex) -> Copolar:
    """Return the polarization that boresight suggests; or the peak, if boresight is a null."""
    is_null = np.nansum(ellipse.power(ahead)) < BORESIGHT_NULL * np.nansum(ellipse.power(peak))
    return nearest_copolar(peak if is_null else ahead)


def intended_parts(copolar: Copolar) -> tuple[str, str]:
    """Name the part of the field that has the intended polarization, and the orthogonal one."""
    hands = {"right": ("right", "left"), "left": ("left", "right")}
    return hands.get(str(copolar), ("co", "cross"))


@dataclass(frozen=True, eq=False)
class Components:
    """Arrays are (position, frequency). Each part is worked out once, when it is first used."""

    hands: tuple[Complex, ...]
    """These are the right and the left hand, in the antenna's frame. Where only gain was measured,
    there is instead one array whose power is that gain."""
    given_flags: Flags
    copolar: Copolar = 0.0
    variances: Variances | None = None

    @property
    def has_polarization(self) -> bool:
        return len(self.hands) == 2

    @cached_property
    def shape(self) -> ellipse.Ellipse:
        return ellipse.describe_circular(*self.hands)

    @property
    def tilt_deg(self) -> Single:
        tilt_deg = self.shape.tilt_deg.astype(np.float32)
        tilt_deg[tilt_deg == -90] = 90
        return tilt_deg

    @property
    def total_db(self) -> Single:
        first, *others = map(ellipse.power, self.hands)
        return 10 * np.log10(sum(others, first).astype(np.float32))

    @cached_property
    def _parts(self) -> dict[str, NDArray[np.complex64]]:
        (right, left), copolar = self.hands, self.copolar
        turn = np.exp(1j * np.radians(0.0 if isinstance(copolar, str) else copolar)) * np.sqrt(0.5)
        turned_right, turned_left = right * turn.conjugate(), left * turn
        co, cross = turned_right + turned_left, (turned_left - turned_right) * 1j
        parts = {"right": right, "left": left, "co": co, "cross": cross}
        return {name: each.astype(np.complex64) for name, each in parts.items()}

    @cached_property
    def level_db(self) -> dict[str, Single]:
        """Return the level of each part: `right`, `left`, `co` and `cross`."""
        return {name: 20 * np.log10(np.abs(each)) for name, each in self._parts.items()}

    def phase_deg(self, part: str) -> Single:
        return np.asarray(np.angle(self._parts[part]) * np.float32(180 / np.pi))

    @property
    def xpd_db(self) -> Single:
        intended, orthogonal = intended_parts(self.copolar)
        return self.level_db[intended] - self.level_db[orthogonal]

    @property
    def has_intervals(self) -> bool:
        """Return whether any term of the budget is known for what was measured."""
        known = self.variances.known if self.variances else np.zeros((1, 3), bool)
        return bool((known if self.has_polarization else known[:, 2]).any())

    @cached_property
    def intervals(self) -> Intervals:
        assert self.variances
        total: Real = self.variances.total()
        total[:, has_flag(self.given_flags, NO_INTERVAL)] = np.nan
        return intervals(self.variances.latitude, total)

    @property
    def largest_term(self) -> NDArray[np.int8]:
        assert self.variances
        low, _, tilt, _ = self.intervals
        return np.where(np.isnan(low) & np.isnan(tilt), np.int8(-1), self.variances.largest_term())

    @property
    def flags(self) -> Flags:
        """Return the flags that were given, and those that the results themselves show."""
        if not self.has_polarization:
            return self.given_flags | flag_where(np.isnan(self.hands[0]), Flag.no_result)
        solved = self.shape.sense != ellipse.NO_SENSE
        flags = self.given_flags | flag_where(~solved, Flag.no_result)
        no_tilt = solved & np.isnan(self.shape.tilt_deg)
        if self.has_intervals:
            # What the known terms cannot resolve stays unresolved, whatever else is left out.
            _, high, tilt, _ = self.intervals
            flags |= flag_where(np.isinf(high), Flag.sense_unresolved)
            no_tilt |= tilt >= 90
        return flags | flag_where(no_tilt, Flag.tilt_unresolved)
