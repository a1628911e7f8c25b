"""The readings in one table of a pattern, each with its angles, port and frequency."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from rangectl.formats.sweeps import table_traces
from rangectl.formats.sweeps.sweep import (
    Origin,
    checked_origin,
    choose_trace,
    require_frequencies,
)
from rangectl.formats.sweeps.table_labels import Label, take_labels
from rangectl.formats.sweeps.traces import TraceSet, is_reflection
from rangectl.formats.tables.angles import axis_places, read_angles
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table
from rangectl.model import units
from rangectl.model.arrays import Indices
from rangectl.model.axes import AXES
from rangectl.plan.plan import Plan
from rangectl.plan.recorded import RecordedSet, parameter_of
from rangectl.polarization.ellipse import Complex, Real
from rangectl.recordings.found_positions import PortLookup

_HARMLESS = re.compile(
    r"\W*$|.*\b(index|no|nr|n|point|pnt|row|time|date|temp\w*|position|note|read)\b", re.I
)
_KEYS = (*AXES, "port", "frequency")


class TableReadings(NamedTuple):
    """The arrays are by reading."""

    angles_deg: Real
    port: Indices
    frequency_hz: Real
    values: Complex
    line: Indices
    origin: Origin
    where: str
    """The file, and the sheet."""


class TableReader:
    def __init__(
        self, table: Table, config: RecordedSet, ports: PortLookup, given: Mapping[str, float]
    ) -> None:
        """`given` is what the file's name or the plan says of the axes, port and frequency."""
        self._table, self._config, self._ports, self._given = table, config, ports, given
        self._axes = axis_places(table)
        self._used = self._axes | table.places(("frequency", "port"))
        self._labels = take_labels(table, [key for key in _KEYS if key not in self._used], ports)
        self._rows = table_traces.read_rows(table, self._used.values())
        self._told: list[str] = []
        self.doubts = list(map(str, self._rows.doubts()))

    def read(self, plan: Plan, sweep_hz: float | None) -> list[TableReadings]:
        """One for each trace. `sweep_hz` is the plan's frequency, if its sweep has only one."""
        rows, table = self._rows, self._table
        block = table_traces.trace_set(rows, *self._frequencies(sweep_hz))
        require_frequencies(block)
        angles_deg = read_angles(rows, self._axes)
        for at, axis in enumerate(AXES):
            if axis not in self._axes and (angle_deg := self._elsewhere(axis)) is not None:
                angles_deg[:, at] = angle_deg
        port, names = self._port(), _trace_names(block, plan)
        side_by_side = names[0] != names[1] and port is None
        port = np.zeros(len(rows), np.intp) if port is None else port
        readings = []
        for name in dict.fromkeys(names):
            places = table_traces.trace_places(table, name)
            self._used |= {f"{key} {name}".strip(): at for key, at in places.items()}
            mine = side_by_side | np.equal(names, name)[port]
            own = np.flatnonzero(mine & (block.frequency_hz > 0))
            if own.size:
                trace = block.traces[name]()
                values = trace.values()
                origin = checked_origin(block, name, trace, values[own], own)
                ports = np.full(len(own), names.index(name)) if side_by_side else port[own]
                arrays = (
                    angles_deg[own],
                    ports,
                    block.frequency_hz[own],
                    values[own],
                    rows.lines[own],
                )
                readings.append(TableReadings(*arrays, origin, table.name))
        self.doubts += [*passed_over(rows, self._config, self._used), *self._unread(block, names)]
        return readings

    def understood(self) -> str:
        return "; ".join(
            [f"{len(self._rows):,} rows", *self._told, self._table.describe(self._used)]
        )

    def advice(self) -> str:
        """For rows that seem to be the same position."""
        unused = [self._table.titles[at] for at in _unused(self._rows, self._used.values())]
        if not unused:
            return ""
        return (
            f". If {' or '.join(map(repr, unused))} tells them apart, "
            f"{_name_it(unused[0], self._used)}"
        )

    def _elsewhere(self, key: str) -> Real | None:
        """For each row, what has no column."""
        labels, given, lines = self._labels.get(key, []), self._given.get(key), self._rows.lines
        if len(labels) > 1:
            self._told.append(f"{key} from the line above each block")
            self._rows.refuse_any(lines < labels[0].line, f"no line above this row gives its {key}")
            starts, values = np.array(labels).T
            return np.asarray(values[np.searchsorted(starts, lines) - 1])
        if labels and labels[0].line > lines[0]:
            raise self._rows.refuse(0, f"no line above this row gives its {key}")
        if labels and given is None:
            self._told.append(f"{_text(key, labels[0].value)} from the title")
        elif labels and given is not None and not np.isclose(given, labels[0].value, rtol=1e-5):
            self._differs(key, given, labels[0])
        value = labels[0].value if labels and given is None else given
        return None if value is None else np.full(len(lines), value)

    def _differs(self, key: str, given: float, label: Label) -> None:
        self.doubts.append(
            f"{self._table.where(label.line)}: the title says {_text(key, label.value)}, but the "
            f"plan gives {_text(key, given)}, which was used"
        )

    def _frequencies(self, sweep_hz: float | None) -> tuple[Real, str]:
        """Of each row, and their unit."""
        table, stated_hz = self._table, self._config.frequency
        if (place := self._used.get("frequency")) is not None:
            frequency_hz, unit = table_traces.frequencies_of(self._rows, place)
            if stated_hz and not np.allclose(frequency_hz, stated_hz, rtol=1e-5):
                raise table.refuse(
                    f"the column {table.titles[place]!r} has other frequencies than the plan's "
                    "`frequency`. Leave that out; to choose one, write `sweep: {frequencies: "
                    "[...]}`"
                )
            return frequency_hz, unit
        if (given_hz := self._elsewhere("frequency")) is not None:
            return given_hz, ""
        if sweep_hz:
            return np.full(len(self._rows), sweep_hz), ""
        raise table.refuse(
            "there is no frequency column, and no line above that clearly gives the frequency. "
            f"State it, as in `recorded: {{table: {table.path.name}, frequency: 2.4 GHz}}`; or "
            "name the column, as in `columns: {frequency: F (MHz)}`"
        )

    def _port(self) -> Indices | None:
        if (place := self._used.get("port")) is None:
            given = self._elsewhere("port")
            return None if given is None else given.astype(np.intp)
        words = self._rows.words(place)
        known = [self._ports(each) for each in words.distinct]
        if None in known:
            row = int(np.argmax(words.codes == known.index(None)))
            raise self._rows.refuse(row, self._ports.refusal(words(row)))
        return np.asarray(np.array(known, np.intp)[words.codes])

    def _unread(self, block: TraceSet, names: list[str]) -> Iterator[str]:
        others = [each for each in block.traces if each not in names and not is_reflection(each)]
        if others and len(others[0]) > 1 and "port" not in self._used and names[0] == names[1]:
            yield (
                f"{self._table.where()}: passed over {', '.join(others)}. If that is the other "
                f"port, write `parameter: {{a: {names[0] or 'S21'}, b: {others[0]}}}` in the plan"
            )


def _trace_names(block: TraceSet, plan: Plan) -> list[str]:
    """Of port a and port b."""
    apart = not isinstance(plan.parameter, str) or block.names_both_ports()
    ports = "ab" if apart else "aa"
    return [choose_trace([block], parameter_of(plan.parameter, each), each)[1] for each in ports]


def _text(key: str, value: float) -> str:
    return units.frequency_text(value) if key == "frequency" else f"{key} {value:g}°"


def _unused(rows: Rows, used: Iterable[int]) -> list[int]:
    table = rows.table
    return table.passed_over([*used, *table.every(*table_traces.PARTS)])


def _name_it(title: str, used: Mapping[str, int]) -> str:
    free = [each for each in ("azimuth", "roll", "port", "elevation") if each not in used] or [
        "roll"
    ]
    others = f", or as {' or '.join(free[1:])}" if free[1:] else ""
    return f"name it under `recorded`, as in `columns: {{{free[0]}: {title!r}}}`{others}"


def passed_over(rows: Rows, config: RecordedSet, used: Mapping[str, int]) -> list[str]:
    """Columns of numbers that could be an axis. A plan that names `columns` has seen them all."""
    table = rows.table
    titles = [
        table.titles[at]
        for at in _unused(rows, used.values())
        if rows.holds_numbers(at) and not _HARMLESS.match(table.titles[at].replace("_", " "))
    ]
    if not titles or config.columns.titles():
        return []
    return [
        f"{table.where()}: passed over {', '.join(map(repr, titles))}. If one is an angle or the "
        f"port, {_name_it(titles[0], used)}"
    ]
