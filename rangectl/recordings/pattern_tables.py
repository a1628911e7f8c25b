"""A pattern in tables, as chambers export it: a row for each position, port and frequency."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rangectl.formats.sweeps import table_traces
from rangectl.formats.sweeps.sweep import (
    Origin,
    checked_origin,
    choose_trace,
    joins,
    require_frequencies,
)
from rangectl.formats.sweeps.table_labels import Label, header_angles, take_labels
from rangectl.formats.sweeps.traces import is_reflection
from rangectl.formats.tables.coordinates import axis_places, read_coordinates
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table
from rangectl.model.arrays import Indices
from rangectl.model.axes import SCAN_AXES
from rangectl.model.findings import note, with_findings
from rangectl.model.frequencies import FREQUENCY_RTOL, ROUNDED_RTOL
from rangectl.model.units import frequency_text
from rangectl.plan.recorded import parameter_of
from rangectl.polarization.ellipse import Real
from rangectl.recordings.recording import PORTS, Listing, distinct_rows, positions_of
from rangectl.recordings.source import Source
from rangectl.system.errors import InputError

Columns = dict[str, Any]
"""These are arrays by reading: the axes, `port`, `frequency`, `value` and `line`."""
_MAY_BE_LABELS = (*SCAN_AXES, "port", "frequency")


def list_tables(tables: Iterable[tuple[Table, Mapping[str, float]]], source: Source) -> Listing:
    """Sort the rows of tables into sweeps. Each comes with what its name or the plan says of it."""
    parts: list[Columns] = []
    origins, names = [], []
    for table, given in tables:
        for own, origin in _traces(table, given, source, describe=not parts):
            parts.append(own | {"part": np.full(len(own["line"]), len(parts))})
            origins.append(origin)
            names.append(table.name)
    columns = {
        key: np.concatenate([each.get(key, np.zeros(len(each["line"]))) for each in parts])
        for key in set().union(*parts)
    }
    port, frequency_hz, part = columns["port"], columns["frequency"], columns["part"]
    coordinates = {key: columns[key] for key in SCAN_AXES if key in columns}
    coordinates = source.in_degrees(coordinates, frequency_hz.max() or np.inf)

    def place(row: int) -> str:
        return f"{names[part[row]]}:{columns['line'][row]}"

    first, sweep = distinct_rows([port, *coordinates.values()])
    if (rows := _as_sweeps(sweep, frequency_hz)) is None:
        # The angles may have been read back anew for each frequency.
        positions = positions_of(coordinates, distinct_rows([port, frequency_hz])[1], "")
        coordinates = {a.name: v for a, v in zip(positions.axes, positions.values.T, strict=True)}
        first, sweep = distinct_rows([port, *coordinates.values()])
        if (rows := _as_sweeps(sweep, frequency_hz)) is None:
            row, why = _flaw(sweep, frequency_hz, place)
            where = f"{place(row)}: {positions.text(row)}, port {PORTS[port[row]]}"
            raise InputError(with_findings(f"{where}: {why}", source.findings))
        words = "the angles within a sweep differ a little, and were taken as one position"
        source.findings.append(note("angles-merged", words).about(names[0]))
    repeats, values = np.diff(frequency_hz[rows[0]]) == 0, columns["value"]
    steps = np.abs(values[rows[:, 1:][:, repeats]] - values[rows[:, :-1][:, repeats]])
    if steps.size:
        worst = part[rows[steps.max(1).argmax(), 0]]
        origins[worst] = replace(origins[worst], join_step=float(steps.max()))
        rows = rows[:, np.r_[True, ~repeats]]
    rows = rows[:, source.grid.choose(frequency_hz[rows[0]], origins[0].path)]
    own_part = part[rows[:, 0]]
    by_origin = (np.flatnonzero(own_part == at) for at in range(len(origins)))
    readings = ((own, values[rows[own]], origins[at]) for at, own in enumerate(by_origin))
    by_sweep = {key: each[first] for key, each in coordinates.items()}
    return Listing(by_sweep, port[first], lambda at: place(first[at]), readings)


def _as_sweeps(sweep: Indices, frequency_hz: Real) -> Indices | None:
    """Return the rows as (sweep, frequency), if all sweeps have the same frequencies.

    One may come twice, where segments join.
    """
    if np.ptp(counts := np.bincount(sweep)):
        return None
    rows = np.lexsort((frequency_hz, sweep)).reshape(len(counts), -1)
    first_hz = frequency_hz[rows[0]]
    repeats = np.diff(first_hz) == 0
    are_alike = np.allclose(frequency_hz[rows], first_hz, rtol=FREQUENCY_RTOL)
    are_joins = (joins(first_hz) == repeats).all()
    return rows if are_alike and are_joins else None


def _flaw(sweep: Indices, frequency_hz: Real, place: Callable[[int], str]) -> tuple[int, str]:
    """Return a row that keeps the readings from forming sweeps, and what is wrong with it."""
    first, index = distinct_rows([sweep, frequency_hz])
    for row in np.flatnonzero(first[index] != np.arange(len(index)))[:1].tolist():
        advice = "If another column tells them apart, name it in `columns` under `recorded`"
        return row, f"is given twice, here and at {place(first[index[row]])}. {advice}"
    every_hz, counts = np.unique(frequency_hz, return_counts=True)
    rarest_hz = every_hz[counts.argmin()]
    is_rare, text = frequency_hz == rarest_hz, frequency_text(rarest_hz)
    if counts.min() < (sweep.max() + 1) / 2:
        return int(is_rare.argmax()), f"has {text}, which most positions lack"
    return int(np.isin(sweep, sweep[is_rare]).argmin()), f"{text} is missing"


def _traces(
    table: Table, given: Mapping[str, float], source: Source, *, describe: bool
) -> Iterator[tuple[Columns, Origin]]:
    """Yield the readings of each trace that the plan uses."""
    axes = axis_places(table)
    used = axes | table.places(("frequency", "port"))
    titled = header_angles("\n".join(table.title_block()).lower())
    labels = take_labels(table, [key for key in _MAY_BE_LABELS if key not in used], source.port_of)
    rows = table_traces.read_rows(table, used.values())
    read = read_coordinates(rows, axes)
    # A title may give where a moving axis starts.
    held = {key: each[0] for key, each in read.items() if not np.ptp(each)}
    source.compare(table.where(), titled, held)
    said: Columns = {key: _labelled(rows, key, each) for key, each in labels.items()} | read
    if "port" in used:
        said["port"] = source.ports_in(rows, used["port"])
    source.compare(table.where(), said, given)
    for key in labels.keys() & SCAN_AXES.keys():
        source.note_unit(key, labels[key][0].unit, table.where(labels[key][0].line))
    # What the plan or the name gives is used in place of a lone title, if that is overruled.
    said = {k: each for k, each in said.items() if k not in given or len(labels.get(k, ())) != 1}
    columns: Columns = {key: np.full(len(rows), value) for key, value in given.items()} | said
    columns["frequency"], unit = _frequencies(rows, used.get("frequency"), columns, source)
    traces = table_traces.trace_set(rows, columns["frequency"], unit)
    require_frequencies(traces)
    parameter = source.plan.parameter
    ports = "aa" if isinstance(parameter, str) and not traces.names_both_ports() else PORTS
    names = [choose_trace([traces], parameter_of(parameter, each), each)[1] for each in ports]
    for name in dict.fromkeys(names):
        places = table_traces.trace_places(table, name)
        used |= {f"{key} {name}".strip(): at for key, at in places.items()}
        # With no port for each row, the ports stand side by side.
        port = columns.get("port", np.full(len(rows), names.index(name))).astype(np.intp)
        if (own := np.flatnonzero(np.equal(names, name)[port] & (traces.frequency_hz > 0))).size:
            trace = traces.traces[name]()
            every: Columns = columns | {"port": port, "value": trace.values(), "line": rows.lines}
            kept = {key: each[own] for key, each in every.items()}
            yield kept, checked_origin(traces, name, trace, kept["value"], own)
    source.note_unread(rows, used, columns)
    others = [each for each in traces.traces if each not in names and not is_reflection(each)]
    if others and len(others[0]) > 1 and "port" not in used and names[0] == names[1]:
        words = (
            f"{table.where()}: passed over {', '.join(others)}. If that is the other port, write "
            f"`parameter: {{a: {names[0] or 'S21'}, b: {others[0]}}}` in the plan"
        )
        source.findings.append(note("unread-trace", words))
    if describe:
        told = [f"{key} from a line above the rows" for key in labels if key not in given]
        lines = [f"{len(rows):,} rows", *told, table.describe(used)]
        source.understood.append(f"{table.path}: {'; '.join(lines)}")


def _labelled(rows: Rows, key: str, labels: list[Label]) -> Real:
    """Return each row's value from the line above its block."""
    rows.refuse_any(rows.lines < labels[0].line, f"no line above this row gives its {key}")
    starts, values = np.array([each[:2] for each in labels]).T
    return np.asarray(values[np.searchsorted(starts, rows.lines) - 1])


def _frequencies(
    rows: Rows, place: int | None, columns: Columns, source: Source
) -> tuple[Real, str]:
    """Return each row's frequency, and the unit of their column."""
    table, stated_hz = rows.table, source.config.frequency
    if place is not None:
        frequency_hz, unit = table_traces.frequencies_of(rows, place)
        if stated_hz and not np.allclose(frequency_hz, stated_hz, rtol=ROUNDED_RTOL):
            raise table.refuse(
                f"the column {table.titles[place]!r} has other frequencies than the plan's "
                "`frequency`. Leave that out; to choose one, write `sweep: {frequencies: [...]}`"
            )
        return frequency_hz, unit
    if "frequency" not in columns:
        raise table.refuse(
            "there is no frequency column, and no line above that clearly gives the frequency. "
            f"State it, as in `recorded: {{table: {table.path.name}, frequency: 2.4 GHz}}`; or "
            "name the column, as in `columns: {frequency: F (MHz)}`"
        )
    return columns["frequency"], ""
