"""A whole pattern in one table, as chambers export it: a row for each angle and frequency."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rangectl.config.plan import Plan
from rangectl.config.recorded import RecordedSet, parameter_of
from rangectl.errors import InputError
from rangectl.formats import sweep_table, table_traces
from rangectl.formats.band import Band
from rangectl.formats.found_positions import (
    Found,
    PortNames,
    find_positions,
    position_text,
    require_both_ports,
)
from rangectl.formats.recording import PORTS, Recording, blank_sweeps
from rangectl.formats.sweep import (
    Origin,
    chosen_block,
    joins,
    origin_of,
    require_frequencies,
    require_numbers,
)
from rangectl.formats.traces import Block
from rangectl.parsing import units
from rangectl.parsing.angles import axis_places, read_angles
from rangectl.parsing.rows import Rows
from rangectl.parsing.table import Table
from rangectl.polarization.ellipse import Real

_IN_TITLE = re.compile(
    r"\bf(?:req[^\W\d]*)?\b([^\d\n]{0,20})(\d[\d.,e+]*)([\s;,\"]*[kmg]?hz)?(.*)", re.I
)
_UNIT = re.compile(r"[kmg]?hz", re.I)
_HARMLESS = re.compile(
    r"\W*$|.*\b(index|no|nr|n|point|row|time|date|temp\w*|position|note|\w*read\w*)\b", re.I
)

Indices = NDArray[np.intp]


class _Sweeps(NamedTuple):
    """Which rows make which sweep."""

    position: Indices
    port: Indices
    rows: Indices
    """(sweep, frequency), with frequency rising."""


def has_readings(table: Table) -> bool:
    return bool(table_traces.trace_names(table))


def passed_over(rows: Rows, config: RecordedSet, used: Iterable[int]) -> list[str]:
    """Columns of numbers that could be an axis. A plan that names `columns` has seen them all."""
    table, parts = rows.table, table_traces.part_places(rows.table)
    titles = [
        repr(table.titles[at])
        for at in table.passed_over(used)
        if (at not in parts or table.headings[at].key == "angle")
        and rows.holds_numbers(at)
        and not _HARMLESS.match(table.titles[at].replace("_", " "))
    ]
    if not titles or config.columns.titles():
        return []
    return [
        f"{table.where()}: passed over {', '.join(titles)}. If one is an angle or the port, name "
        f"it under `recorded`, as in `columns: {{azimuth: {titles[0]}}}`"
    ]


def read(
    table: Table,
    config: RecordedSet,
    ports: PortNames,
    plan: Plan,
    band: Band,
    *,
    may_be_copolar: bool,
) -> Recording:
    axes, others = axis_places(table), table.places(("frequency", "port"))
    rows = Rows(table, [*axes.values(), *others.values(), *table_traces.part_places(table)])
    if not len(rows):
        raise table.refuse("there are no values below the header")
    frequency_hz, unit, told = _frequencies(rows, others.get("frequency"), config, band)
    block = sweep_table.as_block(rows, frequency_hz, unit)
    require_frequencies(block)
    names = [chosen_block([block], parameter_of(plan.parameter, "a"), "a")[1]]
    if not isinstance(plan.parameter, str) or block.names_both_ports():
        names.append(chosen_block([block], parameter_of(plan.parameter, "b"), "b")[1])
    side_by_side = len(set(names)) == 2 and "port" not in others
    names = names if side_by_side else [names[0], names[-1]]
    used = (
        axes
        | others
        | {
            f"{key} {name}".strip(): at
            for name in names
            for key, at in table_traces.trace_places(table, name).items()
        }
    )
    unused = passed_over(rows, config, used.values())
    port = _ports(rows, others.get("port"), ports)
    found = find_positions(read_angles(rows, axes), port)
    require_both_ports(found, port, rows.refuse, may_be_copolar=may_be_copolar)
    sweeps = _sweeps(rows, block, found, port, table.passed_over(used.values()))
    chosen = sweeps.rows[:, band.choose(frequency_hz[sweeps.rows[0]], table.path)]
    values = blank_sweeps(len(found.angles_deg), chosen.shape[1], table.where())
    origins: list[Origin] = []
    origin_at = np.full(values.shape[:2], -1)
    for at, name in enumerate(names):
        if (own := np.flatnonzero((sweeps.port == at) | side_by_side)).size:
            trace = block.traces[name]()
            every = trace.values()
            require_numbers(block, name, trace, every, chosen[own].ravel())
            values[sweeps.position[own], at] = every[chosen[own]]
            origin_at[sweeps.position[own], at] = len(origins)
            origins.append(origin_of(block, name, trace, chosen[own].ravel()))
    lines = rows.lines[np.unique(found.position, return_index=True)[1]]
    doubts = [*rows.doubts(), *unused, *(f"{table.path}: {each}" for each in found.doubts)]
    understood = f"{table.path}: {len(rows):,} rows; {told}{table.describe(used)}"
    return Recording(
        found.angles_deg,
        values,
        origins,
        origin_at,
        lambda at: table.where(int(lines[at])),
        [understood],
        doubts,
    )


def _frequencies(
    rows: Rows, place: int | None, config: RecordedSet, band: Band
) -> tuple[Real, str, str]:
    """Of each row; their unit; and, with no column, where the frequency came from."""
    table, stated_hz = rows.table, config.frequency
    if place is not None:
        frequency_hz = table_traces.frequencies_of(rows, place)
        if stated_hz and not np.allclose(frequency_hz, stated_hz, rtol=1e-5):
            raise table.refuse(
                f"the column {table.titles[place]!r} has other frequencies than the plan's "
                "`frequency`. Leave that out; to choose one, write `sweep: {frequencies: [...]}`"
            )
        return frequency_hz, table.headings[place].unit, ""
    titled_hz = _titled_frequency(table)
    given = (
        (stated_hz, "the plan"),
        (titled_hz, "the title"),
        (band.single_hz(), "the plan's sweep"),
    )
    for value, source in given:
        if value:
            told = f"{units.frequency_text(value)} from {source}"
            if titled_hz and not np.isclose(value, titled_hz, rtol=1e-5):
                told += f", though the title says {units.frequency_text(titled_hz)}"
                rows.doubt(f"the frequency is {told}")
            return np.full(len(rows), value), "", f"{told}; "
    raise table.refuse(
        "there is no frequency column. State the one frequency, as in "
        f"`recorded: {{table: {table.path.name}, frequency: 2.4 GHz}}`; or name the column, as in "
        "`columns: {frequency: F}`"
    )


def _titled_frequency(table: Table) -> float | None:
    """From the one line such as `Frequency: 24.5 GHz` or `Freq (MHz);2400` above the header."""
    lines = [found for each in table.title_block() if (found := _IN_TITLE.search(each))]
    if len(lines) != 1 or re.search(r"\d", lines[0][4]):
        return None
    unit = _UNIT.search(lines[0][3] or lines[0][1])
    try:
        return unit and units.parse_quantity(
            f"{lines[0][2].rstrip(',')} {unit[0]}", units.FREQUENCY
        )
    except ValueError:
        return None


def _ports(rows: Rows, place: int | None, ports: PortNames) -> Indices:
    words = rows.words(place)
    if place is None:
        return words.codes
    known = [ports(each) for each in words.distinct]
    if None in known:
        row = np.argmax(words.codes == known.index(None))
        raise rows.refuse(row, ports.refusal(words(int(row))))
    return np.asarray(np.array(known, np.intp)[words.codes])


def _sweeps(rows: Rows, block: Block, found: Found, port: Indices, unused: list[int]) -> _Sweeps:
    """Every sweep must have the same frequencies, each once but where two segments join."""
    sweep, frequency_hz = found.position * len(PORTS) + port, block.frequency_hz
    order = np.lexsort((frequency_hz, sweep))
    order = order[frequency_hz[order] > 0]
    numbers, counts = np.unique(sweep[order], return_counts=True)

    def refuse(row: np.intp, message: str) -> InputError:
        where = position_text(found.angles_deg[found.position[row]])
        return rows.refuse(row, f"{where}, port {PORTS[port[row]]}: {message}")

    if not np.ptp(counts):
        by_sweep = order.reshape(len(numbers), -1)
        first_hz = frequency_hz[by_sweep[0]]
        repeats = np.diff(first_hz) == 0
        if (
            np.allclose(frequency_hz[by_sweep], first_hz, rtol=1e-7)
            and (joins(first_hz) == repeats).all()
        ):
            return _Sweeps(*np.divmod(numbers, len(PORTS)), by_sweep[:, np.r_[True, ~repeats]])
    again = np.flatnonzero((np.diff(sweep[order]) == 0) & (np.diff(frequency_hz[order]) == 0))
    if again.size:
        earlier, row = order[again[0] : again[0] + 2]
        titles = [repr(rows.table.titles[at]) for at in unused]
        advice = (
            (
                f". If {' or '.join(titles)} tells them apart, name it under `recorded`, as in "
                f"`columns: {{azimuth: {titles[0]}}}`; the others are elevation, roll and port"
            )
            if titles
            else ""
        )
        raise refuse(row, f"is given twice, here and on line {rows.lines[earlier]}{advice}")
    every_hz, times = np.unique(frequency_hz[order], return_counts=True)
    rare_hz = every_hz[times.argmin()]
    has_it = np.isin(numbers, sweep[frequency_hz == rare_hz])
    if has_it.mean() < 0.5:
        why = f"has {units.frequency_text(rare_hz)}, which most positions have not"
        raise refuse(np.argmax(frequency_hz == rare_hz), why)
    raise refuse(
        np.argmax(sweep == numbers[has_it.argmin()]), f"{units.frequency_text(rare_hz)} is missing"
    )
