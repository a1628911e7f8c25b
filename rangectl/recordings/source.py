"""What a plan says about a set of recorded files, and what is learnt while they are read."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from rangectl.formats.doubts import doubt, near_miss
from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.formats.sweeps.table_traces import PARTS
from rangectl.formats.sweeps.trace_titles import PORT_WORDS, with_stated
from rangectl.formats.tables.headings import AXIS_COLUMNS, words_of
from rangectl.formats.tables.radians import find_radians, from_radians
from rangectl.formats.tables.rows import Rows
from rangectl.model import units
from rangectl.model.arrays import Indices
from rangectl.model.axes import POLAR_AXES, SCAN_AXES
from rangectl.model.findings import Finding, note
from rangectl.model.frequencies import ROUNDED_RTOL
from rangectl.model.snapping import SAME_ANGLE_DEG
from rangectl.plan.plan import Plan
from rangectl.plan.recorded import RecordedSet, parameter_of
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import wrap_deg
from rangectl.recordings.recording import PORTS
from rangectl.system.errors import InputError

_HARMLESS = re.compile(
    r"\W*$|.*\b(index|no|nr|n|point|pnt|row|time|date|temp\w*|note|read\w*|actual|phase|tilt|ar"
    r"|axial|\w*width|hpbw|if\w*|av\w*g\w*|humid\w*|power|db\w*|[kmg]?hz|[mnc]?[sm])\b"
)
_AS_AN_AXIS = re.compile(r"°|\b(deg\w*|rad|ang\w*|cut|plane|axis|rot\w*|turn\w*|pos\w*)\b")
"""These two tell by its title whether a column that was not understood may be an axis."""


class Source:
    def __init__(self, config: RecordedSet, plan: Plan, grid: FrequencyGrid) -> None:
        self.config, self.plan, self.grid = config, plan, grid
        self.findings: list[Finding] = []
        self.understood: list[str] = []
        """These lines tell `check` how the files were read."""
        self.with_unit = set(config.stated())
        """The values of these axes came with a unit, or from the plan."""
        if config.ports:
            stated = {getattr(config.ports, port): port for port in PORTS}
            in_titles = self._words = {_key(name): port for name, port in stated.items()}
            self._angles = {_angle(name): port for name, port in stated.items()}
        else:
            in_titles, self._words = PORT_WORDS, PORT_WORDS | {"x": "a", "y": "b"}
            if not isinstance(plan.parameter, str):
                self._words |= {_key(parameter_of(plan.parameter, port)): port for port in PORTS}
            b_deg = (90, -90, 270) if plan.probe_sign == "reversed" else (90,)
            self._angles = {0: "a", **dict.fromkeys(b_deg, "b")}
        self.heading_of = with_stated(config.columns.titles(), in_titles)

    def port_of(self, text: str) -> int | None:
        """Return 0 for a name or angle of port a, 1 for one of port b, and otherwise None."""
        key, angle = _key(text), _angle(text)
        if math.isnan(angle):
            names = (key, key.removeprefix("port").removesuffix("pol"))
            found = [self._words[each] for each in names if each in self._words]
        else:
            found = [port for at, port in self._angles.items() if abs(angle - at) <= SAME_ANGLE_DEG]
        return PORTS.index(found[0]) if found else None

    def why_no_port(self, text: str) -> str:
        if stated := self.config.ports:
            return f"the port {text!r} is neither {stated.a!r} nor {stated.b!r}"
        if _angle(text) in (-90, 270):
            why = f"the probe at {text} points along −y, and port b along +y"
            return f"{why}; write `probe_sign: reversed` in the plan"
        return (
            f"the port {text!r} is not a or 0, nor b or 90. Say under `recorded` what the two are "
            "called, as in `ports: {a: co, b: cross}`"
        )

    def ports_in(self, rows: Rows, place: int, wanted: Indices | slice = slice(None)) -> Indices:
        """Return the port of each wanted row of a table."""
        words = rows.words(place)
        known = [-1 if (port := self.port_of(each)) is None else port for each in words.distinct]
        ports = np.array(known)[words.codes[wanted]]
        for row in np.arange(len(rows))[wanted][ports < 0][:1]:
            raise rows.refuse(row, self.why_no_port(words(row)))
        return np.asarray(ports)

    def compare(self, place: object, said: Mapping[str, Any], given: Mapping[str, Any]) -> None:
        """Doubt a file that says another angle, port or frequency than its name or the plan."""
        for key in said.keys() & given.keys():
            self.findings += [each.about(place) for each in differing(key, said[key], given[key])]

    def note_unit(self, axis: str, unit: object, place: object) -> None:
        """Remember that a title or a value gives an axis's unit, which the plan must not deny."""
        if unit:
            self.with_unit.add(axis)
        said = self.config.angles
        if said and unit in units.ANGLE.scales and str(unit).startswith("rad") != (said == "rad"):
            raise InputError(f"{place}: {axis} is in {unit}, but the plan says `angles: {said}`")

    def in_degrees(
        self, coordinates: Mapping[str, Real], frequency_hz: float = math.inf
    ) -> dict[str, Real]:
        """Return coordinates, with those angles converted that have no unit and are radians."""
        bare = {k: v for k, v in coordinates.items() if SCAN_AXES[k].unit == "deg"}
        bare = {k: v for k, v in bare.items() if k not in self.with_unit}
        self.with_unit |= bare.keys()
        radians = [*bare] if self.config.angles == "rad" else []
        if not self.config.angles:
            radians, unclear = find_radians(bare, frequency_hz)
            where = self.config.files or self.config.table
            if unclear:
                raise InputError(
                    f"{where}: the {unclear[0]} angles have no unit, and could be degrees or "
                    "radians. Say which under `recorded`: `angles: deg` or `angles: rad`"
                )
            if radians:
                words = f"{' and '.join(radians)}: the angles have no unit, and are plainly radians"
                self.findings.append(note("angles-in-radians", words).about(where))
        return {**coordinates, **{name: from_radians(bare[name]) for name in radians}}

    def note_unread(self, rows: Rows, used: Mapping[str, int], given: Collection[str]) -> None:
        """Keep a table's findings. What is `given` comes from elsewhere than a column."""
        table = rows.table
        self.findings += rows.findings()
        for key in used.keys() & SCAN_AXES.keys():
            unit = table.headings[used[key]].unit or rows.states_unit(used[key])
            self.note_unit(key, unit, table.where())
        unread = table.passed_over([*used.values(), *table.every(*PARTS)])
        columns = {table.titles[at]: rows.sample[at] for at in unread if rows.holds_numbers(at)}
        self.doubt_unread(table.where(), columns, {*used, *given})

    def doubt_unread(
        self, place: object, columns: Mapping[str, Iterable[str]], known: Collection[str]
    ) -> None:
        """Doubt the columns or variables, by title, that could be an axis which is not known."""
        free = {
            name: POLAR_AXES.get(key, key)
            for key, column in AXIS_COLUMNS.items()
            for name in column.names
            if POLAR_AXES.get(key, key) not in known
        }
        for title, cells in columns.items() if free else ():
            words, angles = words_of(title), np.array([*map(_angle, set(cells))])
            text = " ".join(words)
            slips = (near_miss(each.rstrip("0123456789"), free) for each in words)
            slip = next(filter(None, slips), "")
            is_like = _AS_AN_AXIS.search(text) or not (angles % 15).any()
            is_of_known = any(near_miss(each, AXIS_COLUMNS) for each in words)
            is_other = is_of_known or _HARMLESS.match(text) or self.config.columns.titles()
            if np.nan_to_num(angles).any() and (slip or (is_like and not is_other)):
                axis = free[slip] if slip else max(free.values())
                message = (
                    f"{place}: {title!r} could be an axis. If it is, name it under `recorded`, as "
                    f"in `columns: {{{axis}: {title!r}}}`; if not, state `{axis}: 0` there"
                )
                self.findings.append(doubt("unread-axis", message))


def differing(key: str, said: Real | float, given: Real | float) -> list[Finding]:
    """Return a doubt if a file says another coordinate, port or frequency than is given."""
    own, other = np.broadcast_arrays(np.atleast_1d(said), given)
    if key in SCAN_AXES:
        wrong = np.abs(wrap_deg(own - other)) > 2 * SAME_ANGLE_DEG
        # One of the two may be in radians, and not yet converted.
        for radians, degrees in ((own, other), (other, own)):
            wrong &= (np.abs(np.degrees(radians) - degrees) > 0.05) | (np.abs(radians) > 6.3)
    else:
        wrong = ~np.isclose(own, other, rtol=ROUNDED_RTOL)
    if not wrong.any():
        return []
    first, second = (_text(key, each[wrong.argmax()]) for each in (own, other))
    words = f"the file says {first}, but it is listed or named as {second}. Correct the wrong one"
    return [doubt("title-differs", words)]


def _text(key: str, value: float) -> str:
    if key == "frequency":
        return units.frequency_text(value)
    return f"{key} {PORTS[int(value)] if key == 'port' else SCAN_AXES[key].text(value)}"


def _key(text: str) -> str:
    return "".join(words_of(text))


def _angle(text: str) -> float:
    try:
        return units.parse_quantity(text, units.ANGLE)
    except ValueError:
        return math.nan
