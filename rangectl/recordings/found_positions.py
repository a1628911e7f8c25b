"""From sweeps that each name their angles and port to positions, and what is missing from those."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from rangectl.formats.sweeps.trace_titles import PORT_WORDS
from rangectl.formats.tables.headings import words_of
from rangectl.model import units
from rangectl.model.arrays import Indices
from rangectl.model.axes import AXES
from rangectl.plan.plan import Plan
from rangectl.plan.recorded import RecordedSet, parameter_of
from rangectl.polarization.ellipse import Real

_SAME_ANGLE_DEG = 0.2
"""How far apart a positioner may report one angle, when it is reached twice."""


class DistinctPositions(NamedTuple):
    angles_deg: Real
    """(position, 3), in the order first met."""
    position: Indices
    """Of each sweep or row."""
    doubts: list[str]


class PortLookup:
    """What a set of files, or a table, calls the probe's ports."""

    def __init__(self, config: RecordedSet, plan: Plan) -> None:
        self.words: Mapping[str, str] = PORT_WORDS
        """Those that may stand in a column's title."""
        self._stated = config.ports
        self._angles = {0.0: "a", 90.0: "b"}
        if plan.probe_sign == "reversed":
            self._angles |= {-90.0: "b", 270.0: "b"}
        self._others = {"x": "a", "y": "b"}
        if not isinstance(plan.parameter, str):
            self._others |= {_key(parameter_of(plan.parameter, each)): each for each in "ab"}
        if config.ports:
            self.words = {_key(config.ports.a): "a", _key(config.ports.b): "b"}
            self._others = {}
            stated = (_angle(config.ports.a), "a"), (_angle(config.ports.b), "b")
            self._angles = {angle: port for angle, port in stated if angle is not None}

    def __call__(self, text: str) -> int | None:
        """0 for port a, 1 for port b."""
        if (angle := _angle(text)) is not None:
            near = (p for each, p in self._angles.items() if abs(angle - each) <= _SAME_ANGLE_DEG)
            port = next(near, None)
        else:
            key, known = _key(text), {**self.words, **self._others}
            port = known.get(key) or known.get(key.removeprefix("port").removesuffix("pol"))
        return None if port is None else "ab".index(port)

    def refusal(self, text: str) -> str:
        if self._stated:
            return f"the port {text!r} is neither {self._stated.a!r} nor {self._stated.b!r}"
        if _angle(text) in (-90, 270):
            return (
                f"the probe at {text} points along −y, and port b along +y; write "
                "`probe_sign: reversed` in the plan"
            )
        return (
            f"the port {text!r} is not a or 0, nor b or 90. Say under `recorded` what the two are "
            "called, as in `ports: {a: co, b: cross}`"
        )


def _key(text: str) -> str:
    return "".join(words_of(text))


def _angle(text: str) -> float | None:
    try:
        return units.parse_quantity(text, units.ANGLE)
    except ValueError:
        return None


def position_text(angles_deg: Real, also: Collection[str] = ()) -> str:
    """An axis at 0 is left out, unless it is in `also`."""
    named = [
        f"{n} {each:g}°" for n, each in zip(AXES, angles_deg, strict=True) if each or n in also
    ]
    return ", ".join(named) or "azimuth 0°"


def spans_text(angles_deg: Real, *, counted: bool = False) -> str:
    """Such as `azimuth -20° to 20°, roll 90°`."""
    spans = []
    for name, each in zip(AXES, angles_deg.T, strict=True):
        if np.ptp(each):
            count = f" ({len(np.unique(each)):,} angles)" if counted else ""
            spans.append(f"{name} {each.min():g}° to {each.max():g}°{count}")
        elif each.any():
            spans.append(f"{name} {each[0]:g}°")
    return ", ".join(spans) or "boresight"


def _distinct(angles_deg: Real) -> tuple[Real, Indices]:
    codes = np.zeros(len(angles_deg), np.int64)
    for each in angles_deg.round(6).T:
        values, code = np.unique(each, return_inverse=True)
        codes = np.unique(codes * len(values) + code, return_inverse=True)[1]
    first = np.unique(codes, return_index=True)[1]
    order = np.argsort(first)
    return angles_deg[first[order]], np.argsort(order)[codes]


def nominal_angles(angles_deg: Real) -> Real:
    """Readings of one axis, with each tight cluster of them replaced by its mean."""
    values, code = np.unique(angles_deg, return_inverse=True)
    cluster = np.r_[0, np.cumsum(np.diff(values) > _SAME_ANGLE_DEG)]
    means = (np.bincount(cluster, values) / np.bincount(cluster)).round(2) + 0.0
    is_tight = np.abs(values - means[cluster]).max() <= _SAME_ANGLE_DEG
    return np.asarray(means[cluster][code] if is_tight else angles_deg)


def _is_paired(position: Indices, port: Indices) -> bool:
    return len(np.unique(position * 2 + port)) == (int(position.max()) + 1) * len(np.unique(port))


def find_positions(angles_deg: Real, port: Indices) -> DistinctPositions:
    """Where the angles are those read back, the two ports' may differ a little."""
    distinct, position = _distinct(angles_deg)
    if not _is_paired(position, port):
        nominal = np.stack([nominal_angles(each) for each in angles_deg.T], 1)
        merged, merged_position = _distinct(nominal)
        if _is_paired(merged_position, port):
            doubt = (
                "the two ports' angles differ a little, and were paired by moving them up to "
                f"{np.abs(nominal - angles_deg).max():.2g}°"
            )
            return DistinctPositions(merged, merged_position, [doubt])
    return DistinctPositions(distinct, position, [])


def require_both_ports(
    positions: DistinctPositions,
    port: Indices,
    refuse: Callable[[int, str], Exception],
    *,
    may_be_copolar: bool,
) -> None:
    """`refuse` takes a sweep of the position. A co-polar standard has one port at each roll."""
    swept = np.zeros((len(positions.angles_deg), 2), bool)
    swept[positions.position, port] = True
    if not swept[:, 1].any() or swept.all() or (may_be_copolar and not swept.all(1).any()):
        return
    position, lacking = np.argwhere(~swept)[0]
    others = np.count_nonzero(~swept) - 1
    raise refuse(
        int(np.argmax(positions.position == position)),
        f"port {'ab'[lacking]} is missing at {position_text(positions.angles_deg[position])}"
        + (f", and a port at {others:,} more positions" if others else ""),
    )
