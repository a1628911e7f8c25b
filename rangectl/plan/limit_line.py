"""A limit's bound as a line over frequency or angle."""

import itertools
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import BeforeValidator, WithJsonSchema

from rangectl.model.axes import AXES
from rangectl.model.units import frequency_text
from rangectl.plan.document import fold
from rangectl.plan.fields import Angle, Flag, Frequency, Problem, Section, Spread
from rangectl.polarization.ellipse import Real

LINE_KEYS = ("frequency", "theta", *AXES)
MAX_POINTS = 1000
_EXAMPLE = "{frequency: [[14 GHz, 3 dB], [16 GHz, 2 dB]]}"
_Value = Annotated[float, WithJsonSchema({"type": ["number", "string"]})]


class BoundLine(Section):
    """Give points in rising order. Straight lines join them, and two at one place make a step."""

    misplaced = dict.fromkeys(
        ("angle", "cone"), "write `theta`, the angle from boresight; or azimuth, elevation or roll"
    )

    frequency: tuple[tuple[Frequency, _Value], ...] = ()
    theta: tuple[tuple[Spread, _Value], ...] = ()
    """This is the angle from boresight."""
    azimuth: tuple[tuple[Angle, _Value], ...] = ()
    elevation: tuple[tuple[Angle, _Value], ...] = ()
    roll: tuple[tuple[Angle, _Value], ...] = ()
    log: Flag = False
    """The lines are straight on a logarithmic axis, as in 29 - 25 log(theta)."""

    def check(self) -> None:
        if len(self.given(*LINE_KEYS)) != 1:
            raise Problem(f"a line is over one of {', '.join(LINE_KEYS)}, as in {_EXAMPLE}")
        places = self.places
        for at in range(1, len(places)):
            if places[at] < places[at - 1]:
                raise Problem("the points must be in rising order", self.over, at)
            if at > 1 and places[at] == places[at - 2]:
                raise Problem("a step has two points at one place, not three", self.over, at)
        if places[0] == places[-1]:
            raise Problem("a line needs points at two places or more", self.over)
        if self.over in AXES and places[-1] - places[0] > 360:
            raise Problem("a line cannot span more than 360°", self.over)
        if self.log and places[0] <= 0:
            raise Problem("a logarithmic axis must begin above 0", "log")

    @property
    def over(self) -> str:
        return self.given(*LINE_KEYS)[0]

    @property
    def places(self) -> list[float]:
        """Return the points' frequencies in Hz, or their angles in degrees."""
        return [place for place, _ in getattr(self, self.over)]

    @property
    def values(self) -> list[float]:
        return [value for _, value in getattr(self, self.over)]

    @property
    def ends(self) -> tuple[float, float]:
        return self.places[0], self.places[-1]

    def span_text(self, ends: tuple[float, float] | None = None) -> str:
        """Name a stretch of the line, or all of it."""
        text = frequency_text if self.frequency else "{:g}°".format
        return " to ".join(map(text, ends or self.ends))

    def notches(self, samples: Real, *, is_max: bool) -> list[tuple[float, float]]:
        """Return the segments that would pass with nothing judged.

        They lie between two of the ascending `samples`, and are stricter than the line is at both.
        """
        sign = 1 if is_max else -1
        judged = sign * self.at(samples, is_max=is_max)
        unjudged = []
        for (first, a), (last, b) in itertools.pairwise(getattr(self, self.over)):
            after = int(np.searchsorted(samples, first))
            is_between = 0 < after < len(samples) and first < last < samples[after]
            if is_between and max(sign * a, sign * b) < judged[after - 1 : after + 1].min():
                unjudged.append((first, last))
        return unjudged

    def at(self, where: Real, *, is_max: bool, slack: Real | float = 0.0) -> Real:
        """Return the line's values: the stricter within `slack` of a step, the end's beyond it."""
        places, values = np.array(self.places), np.array(self.values)
        where = np.clip(where, *self.ends)
        scale = np.log if self.log else np.asarray
        found = np.interp(scale(where), scale(places), values)
        for step in np.flatnonzero(np.diff(places) == 0):
            stricter = (np.min if is_max else np.max)(values[step : step + 2])
            found[np.abs(where - places[step]) <= slack] = stricter
        return np.asarray(found)

    def outline(self, first: float, last: float, *, is_max: bool) -> tuple[Real, Real]:
        """Return places and values that draw a part of the line, with its steps upright."""
        between = (np.geomspace if self.log else np.linspace)(first, last, 200 if self.log else 2)
        between = np.setdiff1d(between, self.places)
        where = np.r_[self.places, between]
        values = np.r_[self.values, self.at(between, is_max=is_max)]
        order = [at for at in np.argsort(where, kind="stable") if first <= where[at] <= last]
        return where[order], values[order]


def values_of(bound: float | BoundLine | None) -> list[float]:
    return bound.values if isinstance(bound, BoundLine) else [] if bound is None else [bound]


def written_values(bound: Any) -> list[str]:
    """Return the values of a bound that is not validated yet, as written, in lower case."""
    written = [bound]
    if isinstance(bound, dict):
        lists = [each for each in bound.values() if isinstance(each, list | tuple)]
        points = [point for each in lists for point in each if isinstance(point, list | tuple)]
        written = [point[-1] for point in points if point]
    return [str(each).strip().lower() for each in written]


def crosses(low: float | BoundLine, high: float | BoundLine) -> bool:
    """Tell whether `low` is anywhere above `high`. Lines over different things never cross."""
    if not (isinstance(low, BoundLine) and isinstance(high, BoundLine)):
        return max(values_of(low)) > min(values_of(high))
    if low.over != high.over:
        return False
    first, last = max(low.ends[0], high.ends[0]), min(low.ends[1], high.ends[1])
    where = np.array([each for each in (*low.places, *high.places) if first <= each <= last])
    return bool((low.at(where, is_max=False) > high.at(where, is_max=True)).any())


class _OrLine(BeforeValidator):
    def __get_pydantic_json_schema__(self, core_schema: Any, handler: Any) -> Any:
        """Let editors accept a value that is text with a unit."""
        return {"anyOf": [*handler(core_schema)["anyOf"], {"type": "string"}]}


def or_line(kind: Any) -> BeforeValidator:
    """Return the validator of a bound: one value of an annotated `kind`, or a line of them."""
    value_of = get_args(kind)[1].func

    def points(key: str, listed: Any) -> list[tuple[Any, float]]:
        if not isinstance(listed, list | tuple):
            raise Problem(f"needs a list of points, as in {_EXAMPLE}", key)
        if len(listed) > MAX_POINTS:
            raise Problem(f"has more than the limit of {MAX_POINTS:,} points", key)
        converted = []
        for at, point in enumerate(listed):
            if not isinstance(point, list | tuple) or len(point) != 2:
                raise Problem(f"each point is a pair in brackets: [{key}, value]", key, at)
            try:
                converted.append((point[0], value_of(point[1])))
            except ValueError as error:
                raise Problem(str(error), key, at) from None
        return converted

    def convert(value: Any) -> Any:
        if isinstance(value, list | tuple):
            raise ValueError(f"needs one value, or a line that says what it is over: {_EXAMPLE}")
        if not isinstance(value, dict):
            return value if isinstance(value, BoundLine) else value_of(value)
        return BoundLine.model_validate(
            {k: points(fold(k), v) if fold(k) in LINE_KEYS else v for k, v in value.items()}
        )

    return _OrLine(convert)
