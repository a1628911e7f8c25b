"""A limit, split into what gets a check of its own, with its bounds at every result."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from rangectl.limits.scope import SLACK_DEG, Scope, covers, other_side, positions_in, scope_of
from rangectl.model.axes import AXES
from rangectl.model.frequencies import Frequencies
from rangectl.model.positions import Positions
from rangectl.model.quantities import LIMITED, Quantity
from rangectl.model.units import frequency_text
from rangectl.model.words import amount_text
from rangectl.plan.limit_line import BoundLine
from rangectl.plan.limits import Bounds, Limit, Region
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import direction_deg

_SIDES = ("min", "max")


class Samples(NamedTuple):
    """Where a field has results, or a plan will have."""

    angles_deg: Real
    stack: str
    frequency_hz: Real


@dataclass(frozen=True, eq=False)
class Bound:
    """Its value at a result is the sum of the two arrays. With none stated, that is infinite."""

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
    """One key of a limit; or one of its two bounds, where they apply to different results."""

    limit: Limit
    number: int
    """The limit's place in its list, from 0."""
    label: str
    """The limit's name."""
    name: str
    key: str
    scope: Scope
    low: Bound
    high: Bound
    in_dbic: bool
    places: list[Real]
    """Where the results lie on its line, by position or by frequency; NaN outside the scope.

    There is an array for each arc of the scope, and for each side of a cut; none with no line.
    """

    @property
    def line(self) -> BoundLine | None:
        return self.low.line or self.high.line

    @property
    def quantity(self) -> Quantity:
        return LIMITED[self.key]

    @property
    def sense(self) -> str | None:
        return cast(str | None, getattr(self.limit, "sense", None))

    @property
    def is_against_peak(self) -> bool:
        """Whether it is on a column's level below the co-polar peak."""
        return self.quantity.bounds == "below_peak" and not self.quantity.is_figure

    @property
    def unit(self) -> str:
        return "dBic" if self.in_dbic else "dB" if self.is_against_peak else self.quantity.unit

    @property
    def margin_unit(self) -> str:
        """The margin's unit. It is empty for the sense, which has no margin."""
        return "dB" if self.unit.startswith("dB") else self.unit

    @property
    def wording(self) -> str:
        """The bounds in words, such as `at most 3 dB`."""
        words = []
        for bound, end, side in ((self.low, "least", "above"), (self.high, "most", "below")):
            if isinstance(stated := bound.stated, BoundLine):
                span = _span_text(stated, stated.ends)
                words.append(f"on or {side} its line over {stated.over}, {span}")
            elif stated is not None:
                words.append(f"at {end} {amount_text(stated, self.unit, '.4g')}")
        return " and ".join(words)

    def against(self, position: int, frequency: int) -> str:
        """Give the value of each line at one result."""
        lines = (each.at(position, frequency) for each in (self.low, self.high) if each.line)
        return "".join(f", against {amount_text(each, self.unit, '.4g')}" for each in lines)


def _span_text(line: BoundLine, ends: tuple[float, float]) -> str:
    texts = (frequency_text(each) if line.over == "frequency" else f"{each:g}°" for each in ends)
    return " to ".join(texts)


def _angles_along(over: str, region: Region, angles_deg: Real, stack: str) -> Real:
    """Of each position: 330° is −30° in a region that begins at −90°."""
    if over == "theta":
        return direction_deg(angles_deg, stack)[0]
    angle, (first, last) = angles_deg[:, AXES.index(over)], getattr(region, over)
    first, last = first - SLACK_DEG, last + SLACK_DEG
    return np.where((first <= angle) & (angle <= last), angle, (angle - first) % 360 + first)


def _narrowed(limit: Limit, line: BoundLine) -> list[Limit]:
    """With a band or a region that ends where the line does. On a circle, a region and a line
    may overlap in two arcs, or in none."""
    (first, last), region = line.ends, limit.region
    if line.over == "frequency":
        return [limit.model_copy(update={"band": limit.band or line.ends})]
    parts: list[dict[str, Any]] = [{line.over: line.ends}]
    if line.over == "theta":
        cone = min(last, 180 if region.cone is None else region.cone)
        parts = [{} if region.azimuth or region.elevation else {"cone": cone}]
    elif (stated := getattr(region, line.over)) and stated[1] - stated[0] < 360:
        turns = range(
            math.ceil((first - stated[1]) / 360), math.floor((last - stated[0]) / 360) + 1
        )
        arcs = ((max(first, stated[0] + 360 * n), min(last, stated[1] + 360 * n)) for n in turns)
        parts = [{line.over: each} for each in arcs]
    return [limit.model_copy(update={"region": region.model_copy(update=e)}) for e in parts]


def _theta_scope(whole: Scope, narrowed: Limit, line: BoundLine, samples: Samples) -> Scope:
    """`whole` is the scope of the limit before it was narrowed."""
    scope = scope_of(narrowed, *samples)
    theta_deg, (first, last) = direction_deg(samples.angles_deg, samples.stack)[0], line.ends
    inside = scope.positions & (first - SLACK_DEG <= theta_deg) & (theta_deg <= last + SLACK_DEG)
    # A line that begins off boresight needs no cut through boresight.
    cone = narrowed.region.cone
    if scope.lacking and cone and inside.any() and covers(theta_deg[whole.positions], first, cone):
        scope = replace(scope, lacking=whole.lacking)
    return replace(scope, positions=inside)


def _places(line: BoundLine, narrowed: Limit, scope: Scope, samples: Samples) -> list[Real]:
    if line.over == "frequency":
        inside = np.zeros(len(samples.frequency_hz), bool)
        inside[scope.frequencies] = True
        return [np.where(inside, samples.frequency_hz, np.nan)]
    sides = [(scope.positions, samples.angles_deg)]
    if scope.mirrored is not None and line.over != "theta":
        own = positions_in(narrowed.region, samples.angles_deg, samples.stack)
        sides = [(own, samples.angles_deg), (scope.mirrored, other_side(samples.angles_deg))]
    return [
        np.where(at, _angles_along(line.over, narrowed.region, each, samples.stack), np.nan)
        for at, each in sides
    ]


def _unsampled(lines: dict[str, BoundLine], places: Real) -> Iterator[str]:
    for side, line in lines.items():
        for ends in line.notches(np.unique(places[~np.isnan(places)]), is_max=side == "max"):
            yield f"no result lies on the line from {_span_text(line, ends)}"


def _on_lines(
    limit: Limit, lines: dict[str, BoundLine], whole: Scope, samples: Samples
) -> tuple[Scope, list[Real]]:
    """The scope and the places of lines that share their ends. They apply between those, and
    cannot pass unless the results reach both."""
    line, places = next(iter(lines.values())), list[Real]()
    total = Scope(np.zeros_like(whole.positions), whole.frequencies, [])
    for narrowed in _narrowed(limit, line):
        if line.over == "theta":
            scope = _theta_scope(whole, narrowed, line, samples)
        else:
            scope = scope_of(narrowed, *samples)
        own = _places(line, narrowed, scope, samples)
        lacking = [*total.lacking, *scope.lacking, *_unsampled(lines, np.concatenate(own))]
        positions, places = total.positions | scope.positions, places + own
        total = Scope(positions, scope.frequencies, list(dict.fromkeys(lacking)), scope.remark)
    return total, places or [np.full(len(whole.positions), np.nan)]


def _bound(
    stated: float | BoundLine | None, side: str, places: list[Real], samples: Samples
) -> Bound:
    is_max = side == "max"
    by_position, by_frequency = (
        np.broadcast_to(0.0, len(each)) for each in (samples.angles_deg, samples.frequency_hz)
    )
    if not isinstance(stated, BoundLine):
        value = (np.inf if is_max else -np.inf) if stated is None else stated
        return Bound(stated, by_position, by_frequency + value)
    if stated.over == "frequency":
        slack_hz = Frequencies(samples.frequency_hz).rounding_hz(places[0])
        return Bound(stated, by_position, stated.at(places[0], is_max=is_max, slack=slack_hz))
    values = [stated.at(each, is_max=is_max, slack=SLACK_DEG) for each in places]
    return Bound(stated, (np.fmin if is_max else np.fmax).reduce(values), by_frequency)


def _parts(key: str, bounds: Bounds) -> list[list[str]]:
    """The sides that are judged together."""
    sides, dbic = bounds.given(*_SIDES), getattr(bounds, "dbic", ())
    if key != "tilt" and (bounds.lines() or len(dbic) == 1):
        return sorted(([each] for each in sides), key=lambda each: each[0] in dbic)
    return [sides]


def requirements_of(
    limits: Iterable[Limit], positions: Positions, frequencies: Frequencies
) -> Iterator[Requirement]:
    samples = Samples(positions.angles_deg, positions.stack, frequencies.hz)
    for number, limit in enumerate(limits):
        label, whole = limit.name or f"limit {number + 1}", scope_of(limit, *samples)
        for key, bounds in limit.bounds().items():
            parts, lines = _parts(key, bounds), bounds.lines()
            for sides in parts:
                own = {side: each for side, each in lines.items() if side in sides}
                scope, places = _on_lines(limit, own, whole, samples) if own else (whole, [])
                low, high = (
                    _bound(getattr(bounds, each) if each in sides else None, each, places, samples)
                    for each in _SIDES
                )
                name = " ".join([label, key, *(sides if lines and len(parts) > 1 else ())])
                in_dbic = any(each in getattr(bounds, "dbic", ()) for each in sides)
                yield Requirement(
                    limit, number, label, name, key, scope, low, high, in_dbic, places
                )
