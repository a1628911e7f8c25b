"""A limit, split into what gets a check of its own, with its bounds at every result."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rangectl.limits.scope import Scope, covers, other_side, positions_in, scope_of
from rangectl.model.frequencies import Frequencies
from rangectl.model.positions import Positions
from rangectl.model.quantities import LIMITED, Quantity
from rangectl.model.snapping import SLACK_DEG
from rangectl.model.words import amount_text
from rangectl.plan.limit_line import BoundLine
from rangectl.plan.limits import Limit
from rangectl.polarization.ellipse import Real

_SIDES = ("min", "max")
_Samples = tuple[Positions, Frequencies]


@dataclass(frozen=True, eq=False)
class Bound:
    """A bound at a result is the sum of the two arrays. With none stated, it is infinite."""

    stated: float | BoundLine | None
    by_position: Real
    by_frequency: Real

    @property
    def line(self) -> BoundLine | None:
        return self.stated if isinstance(self.stated, BoundLine) else None

    def at(self, positions: Any, frequencies: Any) -> Any:
        return np.add.outer(self.by_position[positions], self.by_frequency[frequencies])


@dataclass(frozen=True, eq=False)
class Requirement:
    """A requirement is one key of a limit, or one of its bounds if they cover other results."""

    limit: Limit
    number: int
    """The limit has this place in its list, counted from 0."""
    label: str
    """The limit has this name."""
    name: str
    key: str
    scope: Scope
    low: Bound
    high: Bound
    in_dbic: bool
    places: list[Real]
    """The results lie here on its line, for each arc and side of a cut. NaN is outside it."""

    @property
    def line(self) -> BoundLine | None:
        return self.low.line or self.high.line

    @property
    def quantity(self) -> Quantity:
        return LIMITED[self.key]

    @property
    def is_against_peak(self) -> bool:
        """Return whether the limit is on a column's level below the co-polar peak."""
        return self.quantity.bounds == "below_peak" and not self.quantity.is_figure

    @property
    def unit(self) -> str:
        return "dBic" if self.in_dbic else "dB" if self.is_against_peak else self.quantity.unit

    @property
    def wording(self) -> str:
        """Return the bounds in words, such as `at most 3 dB`."""
        words = []
        for bound, end, side in ((self.low, "least", "above"), (self.high, "most", "below")):
            if isinstance(stated := bound.stated, BoundLine):
                words.append(f"on or {side} its line over {stated.over}, {stated.span_text()}")
            elif stated is not None:
                words.append(f"at {end} {amount_text(stated, self.unit, '.4g')}")
        return " and ".join(words)

    def against(self, position: int, frequency: int) -> str:
        """Give the value of each line at one result."""
        lines = (each.at(position, frequency) for each in (self.low, self.high) if each.line)
        return "".join(f", against {amount_text(each, self.unit, '.4g')}" for each in lines)


def _narrowed(limit: Limit, **region: Any) -> Limit:
    return limit.model_copy(update={"region": limit.region.model_copy(update=region)})


def _arcs(line: BoundLine, stated: tuple[float, float] | None) -> list[tuple[float, float]]:
    """Return where a line and a region's span overlap. On a circle that may be twice, or never."""
    if not stated or stated[1] - stated[0] >= 360:
        return [line.ends]
    (first, last), (low, high) = line.ends, stated
    turns = range(math.ceil((first - high) / 360), math.floor((last - low) / 360) + 1)
    return [(max(first, low + 360 * each), min(last, high + 360 * each)) for each in turns]


def _turned_into(arc: tuple[float, float], angle_deg: Real) -> Real:
    """Return the same directions within an arc: 330° is −30° in one that begins at −90°."""
    low, high = arc[0] - SLACK_DEG, arc[1] + SLACK_DEG
    is_inside = (low <= angle_deg) & (angle_deg <= high)
    return np.where(is_inside, angle_deg, (angle_deg - low) % 360 + low)


def _parts_of_line(
    limit: Limit, line: BoundLine, whole: Scope, samples: _Samples
) -> Iterator[tuple[Scope, list[Real]]]:
    """Yield the scope of each stretch that a line applies to, and the results' places on it."""
    (positions, frequencies), (first, last), region = samples, line.ends, limit.region
    if line.over == "frequency":
        scope = scope_of(limit.model_copy(update={"band": limit.band or line.ends}), *samples)
        places = np.full(len(frequencies), np.nan)
        places[scope.frequencies] = frequencies.hz[scope.frequencies]
        yield scope, [places]
    elif line.over == "theta":
        cone, theta = region.cone, positions.theta_deg
        if not region.given("azimuth", "elevation"):
            cone = last if cone is None else min(last, cone)
        scope = scope_of(_narrowed(limit, cone=cone), *samples)
        inside = scope.positions & (first - SLACK_DEG <= theta) & (theta <= last + SLACK_DEG)
        # A line that begins off boresight needs no cut through boresight.
        if scope.lacking and cone and inside.any() and covers(theta[whole.positions], first, cone):
            scope = replace(scope, lacking=whole.lacking)
        yield replace(scope, positions=inside), [np.where(inside, theta, np.nan)]
    else:
        for arc in _arcs(line, region.spans().get(line.over)):
            part = _narrowed(limit, **{line.over: arc})
            scope = scope_of(part, *samples)
            sides = [(positions_in(part.region, positions), positions.along(line.over))]
            if scope.mirrored is not None:
                sides.append((scope.mirrored, other_side(positions).along(line.over)))
            yield scope, [np.where(at, _turned_into(arc, angle), np.nan) for at, angle in sides]


def _on_lines(
    limit: Limit, lines: dict[str, BoundLine], whole: Scope, samples: _Samples
) -> tuple[Scope, list[Real]]:
    """Return the scope and places of lines that share their ends. Results must reach both."""
    total, places = Scope(np.zeros_like(whole.positions), whole.frequencies, []), list[Real]()
    for scope, own in _parts_of_line(limit, next(iter(lines.values())), whole, samples):
        sampled, lacking = np.unique(own), total.lacking + scope.lacking
        for side, line in lines.items():
            for ends in line.notches(sampled[~np.isnan(sampled)], is_max=side == "max"):
                lacking.append(f"no result lies on the line from {line.span_text(ends)}")
        positions, places = total.positions | scope.positions, places + own
        total = Scope(positions, scope.frequencies, list(dict.fromkeys(lacking)), scope.remark)
    return total, places or [np.full(len(whole.positions), np.nan)]


def _bound(
    stated: float | BoundLine | None, side: str, places: list[Real], samples: _Samples
) -> Bound:
    is_max = side == "max"
    by_position, by_frequency = (np.broadcast_to(0.0, len(each)) for each in samples)
    if not isinstance(stated, BoundLine):
        value = (np.inf if is_max else -np.inf) if stated is None else stated
        return Bound(stated, by_position, by_frequency + value)
    if stated.over == "frequency":
        slack_hz = samples[1].rounding_hz(places[0])
        return Bound(stated, by_position, stated.at(places[0], is_max=is_max, slack=slack_hz))
    values = [stated.at(each, is_max=is_max, slack=SLACK_DEG) for each in places]
    return Bound(stated, (np.fmin if is_max else np.fmax).reduce(values), by_frequency)


def requirements_of(
    limits: Iterable[Limit], positions: Positions, frequencies: Frequencies
) -> Iterator[Requirement]:
    samples = positions, frequencies
    for number, limit in enumerate(limits):
        label, whole = limit.name or f"limit {number + 1}", scope_of(limit, *samples)
        for key, bounds in limit.bounds().items():
            parts, lines = [bounds.given(*_SIDES)], bounds.lines()
            dbic = getattr(bounds, "dbic", ())
            if key != "tilt" and (lines or len(dbic) == 1):
                parts = [[each] for each in sorted(parts[0], key=lambda each: each in dbic)]
            for sides in parts:
                own = {side: each for side, each in lines.items() if side in sides}
                scope, places = _on_lines(limit, own, whole, samples) if own else (whole, [])
                low, high = (
                    _bound(getattr(bounds, each) if each in sides else None, each, places, samples)
                    for each in _SIDES
                )
                name = " ".join([label, key, *(sides if lines and len(parts) > 1 else ())])
                in_dbic = any(each in dbic for each in sides)
                yield Requirement(
                    limit, number, label, name, key, scope, low, high, in_dbic, places
                )
