"""The `sweep` section."""

from typing import Annotated, Literal, get_args

import numpy as np

from rangectl.model.units import frequency_text
from rangectl.plan.fields import Bandwidth, Choice, Flag, Frequency, Power, Problem, Section, whole
from rangectl.polarization.ellipse import Real

MAX_POINTS = 100_001
_UNKNOWN_POINT_S = 0.01
"""Estimates and deadlines guess this time for a point, on a receiver with no IF bandwidth."""

Points = Annotated[int, whole(1, MAX_POINTS)]


class Segment(Section):
    start: Frequency
    stop: Frequency
    points: Points

    def check(self) -> None:
        _check_span(self.start, self.stop, self.points)


def _check_span(start: float, stop: float, points: int) -> None:
    if stop < start:
        raise Problem(f"must be above start, {frequency_text(start)}", "stop")
    if (points == 1) != (start == stop):
        raise Problem("one point needs start equal to stop, and more need a span", "points")


class Sweep(Section):
    """Give start, stop and points; or segments; or frequencies.

    These keys choose a part of recorded sweeps. There, start or stop alone chooses a band.
    """

    start: Frequency | None = None
    stop: Frequency | None = None
    points: Points | None = None
    segments: tuple[Segment, ...] = ()
    frequencies: tuple[Frequency, ...] = ()
    # Each of these two becomes None for a receiver that has no such setting.
    if_bandwidth: Annotated[float | None, *get_args(Bandwidth)[1:]] = 1e4
    power: Annotated[float | None, *get_args(Power)[1:]] = -10.0
    averages: Annotated[int, whole(1, 1024)] = 1
    order: Choice[Literal["AB", "ABBA"]] = "AB"
    """ABBA cancels a steady drift between the ports."""
    repeats: Annotated[int, whole(1, 100)] = 1
    """The ports are swept this often at each position. Every sweep is stored."""
    point_sweep: Flag | None = None
    """Two source ports alternate at each frequency. It is on by default for a scan in motion."""

    def check(self) -> None:
        linear = self.given("start", "stop", "points")
        others = self.given("segments", "frequencies")
        if bool(linear) + len(others) != 1:
            raise Problem("give start, stop and points; or segments; or frequencies")
        if self.points is not None and (missing := self.missing_key()):
            raise Problem("is missing", missing)
        if self.start and self.stop:
            _check_span(self.start, self.stop, self.points or 1 + (self.start != self.stop))
        count = len(self.frequencies) + sum(each.points for each in self.segments)
        if count > MAX_POINTS:
            raise Problem(f"{count:,} points is above the limit of {MAX_POINTS:,}", others[0])
        if others and np.any(np.diff(self.frequency_hz()) <= 0):
            raise Problem("frequencies must not repeat, nor segments overlap", others[0])

    def missing_key(self) -> str | None:
        """Return a key that a live sweep needs and this one lacks, or None."""
        if self.segments or self.frequencies:
            return None
        return next((key for key in ("start", "stop", "points") if not self.given(key)), None)

    def point_s(self) -> float:
        """Return about how long one reading of one point takes."""
        return 1 / self.if_bandwidth if self.if_bandwidth else _UNKNOWN_POINT_S

    def as_segments(self) -> list[Segment]:
        """Return ascending segments. A list gives one for each evenly spaced stretch of it."""
        if self.start and self.stop and self.points:
            return [Segment(start=self.start, stop=self.stop, points=self.points)]
        if self.segments:
            return sorted(self.segments, key=lambda each: each.start)
        segments, values, first = [], sorted(self.frequencies), 0
        while first < len(values):
            last = min(first + 1, len(values) - 1)
            step = values[last] - values[first]
            while (
                last + 1 < len(values)
                and abs(values[last + 1] - values[first] - step * (last + 1 - first)) < 1e-3
            ):
                last += 1
            segments.append(
                Segment(start=values[first], stop=values[last], points=last - first + 1)
            )
            first = last + 1
        return segments

    def frequency_hz(self) -> Real:
        if self.frequencies:
            return np.sort(np.array(self.frequencies))
        return np.concatenate([np.linspace(s.start, s.stop, s.points) for s in self.as_segments()])
