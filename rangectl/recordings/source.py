"""What a plan says about a set of recorded files, and what is learnt while they are read."""

import math
import re
from collections.abc import Collection, Mapping

import numpy as np

from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.formats.sweeps.table_traces import PARTS
from rangectl.formats.sweeps.trace_titles import PORT_WORDS, with_stated
from rangectl.formats.tables.headings import words_of
from rangectl.formats.tables.rows import Rows
from rangectl.model import units
from rangectl.model.arrays import Indices
from rangectl.model.findings import EVERYTHING, Finding, warning
from rangectl.model.snapping import SAME_ANGLE_DEG
from rangectl.plan.plan import Plan
from rangectl.plan.recorded import RecordedSet, parameter_of
from rangectl.recordings.recording import PORTS

_HARMLESS = re.compile(
    r"\W*$|.*\b(index|no|nr|n|point|pnt|row|time|date|temp\w*|position|note|read)\b", re.I
)


class Source:
    def __init__(self, config: RecordedSet, plan: Plan, grid: FrequencyGrid) -> None:
        self.config, self.plan, self.grid = config, plan, grid
        self.findings: list[Finding] = []
        self.understood: list[str] = []
        """These lines tell `check` how the files were read."""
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

    def note_unread(self, rows: Rows, used: Mapping[str, int]) -> None:
        """Warn of unread rows, and of columns that could be an axis, unless the plan names any."""
        table = rows.table
        self.findings += rows.findings()
        titles = [
            table.titles[at]
            for at in table.passed_over([*used.values(), *table.every(*PARTS)])
            if rows.holds_numbers(at) and not _HARMLESS.match(table.titles[at].replace("_", " "))
        ]
        if titles and not self.config.columns.titles():
            self.findings.append(unread_axis(table.where(), titles, used))


def unread_axis(place: object, names: list[str], used: Collection[str]) -> Finding:
    free = next((each for each in ("azimuth", "roll", "port") if each not in used), "elevation")
    words = (
        f"{place}: passed over {', '.join(map(repr, names))}. If one is an angle or the port, "
        f"name it under `recorded`, as in `columns: {{{free}: {names[0]!r}}}`"
    )
    return warning("unread-axis", words, *EVERYTHING)


def _key(text: str) -> str:
    return "".join(words_of(text))


def _angle(text: str) -> float:
    try:
        return units.parse_quantity(text, units.ANGLE)
    except ValueError:
        return math.nan
