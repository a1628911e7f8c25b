"""The traces in a table of readings: which columns make each, and in what format."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from rangectl.formats.doubts import doubt
from rangectl.formats.sweeps.trace_titles import ANALYZERS_MAG, LINEAR
from rangectl.formats.sweeps.traces import (
    UNNAMED,
    FormatPlace,
    NumberFormat,
    SavedTrace,
    TraceSet,
    is_reflection,
)
from rangectl.formats.tables.headings import AXIS_COLUMNS, words_of
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError

PARTS = ("magnitude", "phase", "real", "imaginary")
LEAST_BARE_HZ = 1e7
_LOWEST_DB, _HIGHEST_DB = -1e4, 200
_TWO_PORTS = (
    ". If they are of two ports, say under `recorded` what tells them apart, as in `ports: {a: "
    "1, b: 2}`"
)
_SAY_WHICH = "say which in the header, or in the plan's `sweep_columns` or `columns`, as in"


def read_rows(table: Table, places: Iterable[int]) -> Rows:
    """Read the columns of readings, and those at `places`."""
    return Rows(table, [*places, *table.every(*PARTS, "angle")])


def trace_names(table: Table) -> list[str]:
    return list(dict.fromkeys(table.headings[at].trace for at in table.every("magnitude", "real")))


def trace_set(rows: Rows, frequency_hz: Real, unit: str) -> TraceSet:
    table = rows.table
    return TraceSet(
        table.path,
        "table",
        frequency_hz,
        unit,
        rows.lines,
        {name: partial(_trace, rows, name) for name in trace_names(table)},
        table.header.line,
        FormatPlace.HEADER,
        "\n".join(table.title_block()).lower(),
        has_positions=bool(table.every(*AXIS_COLUMNS, "port")),
        sheet=table.sheet,
    )


def frequencies_of(rows: Rows, place: int) -> tuple[Real, str]:
    """Return a column's frequencies in Hz, and the unit that its title gives."""
    frequency_hz = rows.needed(place)
    if not rows.states_unit(place) and frequency_hz.max() < LEAST_BARE_HZ:
        why = f"the frequencies could be in Hz, kHz, MHz or GHz; {_SAY_WHICH} Frequency (MHz)"
        raise rows.table.refuse(why)
    return frequency_hz, rows.table.headings[place].unit


def _places(table: Table, key: str, name: str) -> list[int]:
    return [at for at in table.every(key) if table.headings[at].trace == name]


def trace_places(table: Table, name: str) -> dict[str, int]:
    """Return a trace's columns: magnitude and phase, real and imaginary, or magnitude alone."""
    levels, real, imaginary = (_places(table, k, name) for k in ("magnitude", "real", "imaginary"))
    best = table.best(levels)
    phase, is_clear = _phase_place(table, name, best[0]) if levels else (None, False)
    # An odd rank marks a level that may be a setting, such as Power.
    if real and imaginary and not (is_clear and table.headings[best[0]].rank % 2 == 0):
        return {"real": table.only(real), "imaginary": table.only(imaginary)}
    if not levels:
        why = "has no imaginary part beside it, and so no phase"
        raise table.refuse(f"{table.titles[real[0]]!r} {why}")
    level = table.only(levels, _TWO_PORTS)
    if phase is not None and not is_clear:
        raise _unclear_phase(table, phase, name)
    return {"magnitude": level} | ({} if phase is None else {"phase": phase})


def _phase_place(table: Table, name: str, level: int) -> tuple[int | None, bool]:
    """Return the phase's column, and whether it is surely this trace's, and not an axis."""
    if name and (own := _places(table, "phase", name)):
        return table.only(own), True
    phases, angles = (_places(table, key, UNNAMED) for key in ("phase", "angle"))
    if level + 1 in (phases or angles) and level + 2 not in phases:
        return level + 1, True
    named = [] if name else [at for at in table.every("phase") if at not in phases]
    if len(only := phases or named) == 1 == len(trace_names(table)):
        before = only[0] - 1
        follows_another = before not in table.headings and "db" in words_of(table.titles[before])
        return only[0], not (
            is_reflection(table.headings[only[0]].trace) or (only[0] and follows_another)
        )
    return next(iter(phases + angles), None), False


def _unclear_phase(table: Table, place: int, name: str) -> InputError:
    return table.refuse(
        f"{table.titles[place]!r} may not be the phase of {name or 'the level'}; name the phase "
        f"column, as in {name + ' ' if name else ''}Phase (deg)"
    )


def _trace(rows: Rows, name: str) -> SavedTrace:
    table, places = rows.table, trace_places(rows.table, name)
    titles = [repr(table.titles[at]) for at in places.values()]
    first, *second = map(rows.needed, places.values())
    if "real" in places:
        return SavedTrace(NumberFormat.RI, first, second[0], columns=" and ".join(titles))
    level, stated = table.headings[places["magnitude"]], _format(rows, places["magnitude"], first)
    findings = []
    has_unknown = any(at not in table.headings for at in table.passed_over(()))
    if level.rank % 2 and has_unknown and not name and len(rows) > 2 and not np.ptp(first):
        words = (
            f"{titles[0]} was taken as the reading, but never changes. If it is a setting, title "
            "the reading's column Magnitude (dB)"
        )
        findings.append(doubt("constant-level", words))
    if not second:
        return SavedTrace(stated, first, None, False, level.unit, titles[0], findings)
    phase_deg, phase = second[0], table.headings[places["phase"]]
    if phase.key == "angle" and len(rows) > 1 and np.ptp(phase_deg) == 0:
        raise _unclear_phase(table, places["phase"], name)
    if not rows.states_unit(places["phase"]):
        if 0 < np.abs(phase_deg).max() <= 2 * np.pi:
            raise table.refuse(f"the phases could be degrees or radians; {_SAY_WHICH} Phase (deg)")
        # Radians beyond a turn are unwrapped, and then pass through many values.
        if len(rows) > 4 and np.abs(np.diff(phase_deg)).max() < np.pi < np.ptp(phase_deg):
            words = f"{titles[1]} could be degrees or unwrapped radians; {_SAY_WHICH} Phase (deg)"
            findings.append(doubt("phase-unit", words))
    was_radians = phase.unit.startswith("rad")
    return SavedTrace(
        stated, first, phase_deg, was_radians, level.unit, " and ".join(titles), findings
    )


def _format(rows: Rows, place: int, level: Real) -> NumberFormat:
    """Tell dB from linear magnitudes. With no unit stated, the numbers themselves must show it."""
    unit = rows.table.headings[place].unit
    if unit == LINEAR or (unit == ANALYZERS_MAG and 0 <= level.min() <= level.max() <= 1):
        return NumberFormat.MA
    if level.min() >= 0 and (unit == ANALYZERS_MAG or not rows.states_unit(place)):
        why = f"the magnitudes could be linear or in dB; {_SAY_WHICH} S21 (dB) or S21 (linear)"
        raise rows.table.refuse(why)
    wrong = ((level < _LOWEST_DB) & np.isfinite(level)) | (level > _HIGHEST_DB)
    rows.refuse_any(wrong, "a level of {:g} dB is impossible", level)
    return NumberFormat.DB
