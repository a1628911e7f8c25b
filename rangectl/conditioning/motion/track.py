"""A smooth curve through an axis's readings, which are coarse and uneven."""

import importlib
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.polarization.ellipse import Real
from rangectl.storage.motion import RowRecord

_FEWEST_READINGS, _MANY_READINGS = 6, 200
_SLOW_REPLY_S = 0.002
"""An answer that takes this much more than twice the usual time has no known time."""
_LEAST_PER_KNOT = 4
_PRICE_OF_A_KNOT = 3.0
"""Akaike's criterion has 2, which follows the noise too readily."""
_EXACT_DEG = 1e-4
_NEARLY = 0.8
_SIDE = 5
"""A jump is judged by the median of this many readings on each side, so late ones do not count."""
_JUMP_BY_CHANCE, _SURE_JUMP = 2.5, 4.0
"""These sizes are in sigmas of a reading."""


class TooFewReadings(ValueError):
    """The axis was not read often enough on its way."""


def load_splines() -> None:
    """Load SciPy now. That takes half a second, which a run should not spend between two rows."""
    importlib.import_module("scipy.interpolate")
    importlib.import_module("scipy.ndimage")


def changes(record: RowRecord) -> tuple[Real, Real]:
    """Return times and angles, with one of each for as long as the reading stayed the same."""
    known = np.isfinite(record.time_s)
    quick = record.reply_s[known] <= 2 * np.median(record.reply_s[known]) + _SLOW_REPLY_S
    time_s, angle_deg = record.time_s[known][quick], record.angle_deg[known][quick]
    # The axis moves one way, so a reading that is not between its neighbours is garbled.
    padded = np.pad(angle_deg, 1, "edge")
    in_order = (angle_deg - padded[:-2]) * (padded[2:] - angle_deg) >= 0
    time_s, angle_deg = time_s[in_order], angle_deg[in_order]
    first = np.flatnonzero(np.diff(angle_deg, prepend=np.nan) != 0)
    last = np.append(first[1:], len(time_s)) - 1
    first[0], last[-1] = last[0], first[-1]  # Before and after these it was at rest.
    return (time_s[first] + time_s[last]) / 2, angle_deg[first]


def middle_speed(record: RowRecord) -> float:
    """Return the degrees a second over the middle third of the way. Two readings are enough."""
    time_s, angle_deg = changes(record)
    gone_deg = np.maximum.accumulate(np.abs(angle_deg - angle_deg[0]))
    begin_s, end_s = np.interp(gone_deg[-1] * np.array([1, 2]) / 3, gone_deg, time_s - time_s[0])
    return float(gone_deg[-1] / 3 / max(end_s - begin_s, 1e-6))


def _knot_places(count: int, spacing: int, *, for_ramps: bool) -> Indices:
    """Return which of `count` readings are knots. For ramps, they crowd toward both ends."""
    near = _LEAST_PER_KNOT * 2 ** np.arange(12 * for_ramps)
    near = near[(near < spacing) & (near < count / 3)]
    edge = near[-1] if near.size else 0
    pieces = max((count - 1 - 2 * edge) // spacing, 1)
    even = np.linspace(edge, count - 1 - edge, pieces + 1).round().astype(int)
    return np.unique([0, *near, *even, *(count - 1 - near), count - 1])


class _Fit(NamedTuple):
    score: float
    spline: Any
    places: Indices
    """These readings are its knots."""
    scatter: float
    """A reading has this variance about the spline."""


class Track:
    """A track is a least-squares cubic spline, with as few knots as the readings allow."""

    def __init__(self, record: RowRecord, from_s: float, to_s: float) -> None:
        """Fit it between these times, so that the ramps outside them cost no accuracy."""
        time_s, angle_deg = changes(record)
        if len(time_s) < _FEWEST_READINGS:
            raise TooFewReadings
        self._origin_s, self._moving_s = time_s[0], time_s[-1] - time_s[0]
        gap_s = np.median(np.diff(time_s))
        wanted = (time_s >= from_s - gap_s) & (time_s <= to_s + gap_s)
        self._time_s, self._angle_deg = time_s[wanted] - self._origin_s, angle_deg[wanted]
        if (count := len(self._time_s)) < _FEWEST_READINGS:
            raise TooFewReadings
        self.quantum_deg = next(
            (each for each in (1.0, 0.1, 0.01) if _are_multiples(np.diff(angle_deg), each)), 0.0
        )
        """The readings come in steps of this size. It is zero unless that is a round number."""
        # A curve that follows the readings more closely than this follows their rounding.
        asked = np.count_nonzero((record.time_s >= time_s[0]) & (record.time_s <= time_s[-1]))
        self._rounding = min(self.quantum_deg, np.ptp(angle_deg) / asked) ** 2 / 12
        self._best = self._best_fit(count)
        # Readings that fall in step with their own rounding all err alike, and do not scatter.
        is_hidden = self._best.scatter < self._rounding / 3
        self._hidden = self._rounding - self._best.scatter if is_hidden else 0.0

    @cached_property
    def _jumps_deg(self) -> Real:
        """Return how far the axis gains or loses at each reading, against its speed around it.

        It may hesitate for less time than the knots can follow.
        """
        from scipy.ndimage import median_filter

        time_s, angle_deg = self._time_s, self._angle_deg
        speed = (angle_deg[_SIDE:] - angle_deg[:-_SIDE]) / (time_s[_SIDE:] - time_s[:-_SIDE])
        usual = median_filter(np.pad(speed, _SIDE // 2, "edge"), 6 * _SIDE + 1, mode="nearest")
        off_deg = np.r_[0, np.cumsum(np.diff(angle_deg) - usual * np.diff(time_s))]
        medians_deg = median_filter(np.pad(off_deg, _SIDE // 2 + 1, "edge"), _SIDE, mode="nearest")
        jumps_deg = np.abs(medians_deg[_SIDE:-1] - medians_deg[: -_SIDE - 1])
        # On a ramp the usual speed is itself changing, and the knots follow that.
        around = np.pad(usual, (_SIDE, _SIDE + 1), "edge")
        ramp = np.abs(around[2 * _SIDE :] - around[: -2 * _SIDE])
        return np.asarray(np.maximum(jumps_deg - ramp * _SIDE * np.median(np.diff(time_s)), 0))

    def hesitation_deg(self, from_s: float, to_s: float) -> float:
        """Return the largest jump between these times that is not chance, or zero."""
        time_s = self._time_s
        between = (time_s >= from_s - self._origin_s) & (time_s <= to_s - self._origin_s)
        largest_deg = float(self._jumps_deg.max(where=between, initial=0))
        return largest_deg * (largest_deg**2 > _SURE_JUMP**2 * self._best.scatter)

    def _best_fit(self, count: int) -> _Fit:
        fits = {}
        least = _LEAST_PER_KNOT * (2 if count > _MANY_READINGS else 1)
        for spacing in np.geomspace(count, least, 9).astype(int):
            fits[spacing] = self._fit(_knot_places(count, spacing, for_ramps=True))
            if fits[spacing].scatter <= self._rounding:
                break
        spacing = min(fits, key=lambda each: fits[each].score)
        plain = self._fit(_knot_places(count, spacing, for_ramps=False))
        return min(plain, fits[spacing], key=lambda each: each.score)

    def _fit(self, places: Indices) -> _Fit:
        from scipy.interpolate import make_lsq_spline

        count, unknowns = len(self._time_s), len(places) + 2
        if unknowns > count - 2:
            return _Fit(np.inf, None, places, np.inf)
        knots = np.pad(self._time_s[places], 3, "edge")
        spline = make_lsq_spline(self._time_s, self._angle_deg, knots, check_finite=False)
        squares = float(((spline(self._time_s) - self._angle_deg) ** 2).sum())
        price = _PRICE_OF_A_KNOT * unknowns * count / (count - unknowns - 1)
        score = count * np.log(max(squares / count, self._rounding * _NEARLY, _EXACT_DEG**2))
        return _Fit(score + price, spline, places, squares / (count - unknowns))

    def at(self, time_s: Real) -> Real:
        """Return what an exact reading would have said at these times."""
        return np.asarray(self._best.spline(np.clip(time_s - self._origin_s, 0, self._moving_s)))

    def variance(self, time_s: Real, apart_s: float) -> tuple[Real, Real]:
        """Return the variance of the angle, and of its change over `apart_s`."""
        from scipy.ndimage import maximum_filter1d

        knots_s = self._time_s[self._best.places]
        piece = np.clip(np.searchsorted(knots_s, time_s - self._origin_s) - 1, 0, len(knots_s) - 2)
        # Twice the noise, since the best number of knots leaves about as much bias.
        own = 2 * self._best.scatter / np.diff(self._best.places)[piece]
        apart = own * np.minimum(2 * apart_s / np.diff(knots_s)[piece], 1) ** 2
        # Beside a jump the curve is off by half of it, one way and then the other.
        excess = np.maximum(self._jumps_deg**2 - _JUMP_BY_CHANCE**2 * self._best.scatter, 0)
        near = maximum_filter1d(excess, 6 * _SIDE + 1, mode="constant")
        of_jumps = np.interp(time_s - self._origin_s, self._time_s, near) / 4
        return own + self._hidden + of_jumps, apart + of_jumps


def _are_multiples(values: Real, unit: float) -> bool:
    return bool(np.abs(values / unit - np.round(values / unit)).max() < 1e-6)
