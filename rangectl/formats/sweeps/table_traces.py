"""The traces in a table of readings: which columns make each, and in what form."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rangectl.formats.sweeps.trace_titles import ANALYZERS_MAG, LINEAR
from rangectl.formats.sweeps.traces import UNNAMED, Form, Trace, is_reflection
from rangectl.formats.tables.headings import IMPOSSIBLE_FREQUENCY, words_of
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table
from rangectl.model.units import LEAST_HZ
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError

PARTS = ("magnitude", "phase", "angle", "real", "imaginary")
_TWO_PORTS = (
    ". If they are of two ports, say under `recorded` what tells them apart, as in `ports: {a: "
    "1, b: 2}`"
)
_WHERE = "in the header, or in the plan's `sweep_columns` or `columns`"
LEAST_BARE_HZ = 1e7
_LOWEST_DB, _HIGHEST_DB = -1e4, 200


def part_places(table: Table) -> list[int]:
    return [at for at, each in table.headings.items() if each.key in PARTS]


def trace_names(table: Table) -> list[str]:
    first = (each for each in table.headings.values() if each.key in ("magnitude", "real"))
    return list(dict.fromkeys(each.trace for each in first))


def _places(table: Table, key: str, name: str) -> list[int]:
    return [at for at, each in table.headings.items() if (each.key, each.trace) == (key, name)]


def trace_places(table: Table, name: str) -> dict[str, int]:
    """Magnitude and phase; or real and imaginary; or magnitude alone."""
    levels, real, imaginary = (
        _places(table, key, name) for key in ("magnitude", "real", "imaginary")
    )
    is_level = bool(levels) and table.headings[table.best(levels)[0]].rank % 2 == 0
    if (
        real
        and imaginary
        and not (is_level and _phase_place(table, name, table.best(levels)[0])[1])
    ):
        return {"real": table.only(real), "imaginary": table.only(imaginary)}
    if not levels:
        raise table.refuse(
            f"{table.titles[real[0]]!r} has no imaginary part beside it, and so no phase"
        )
    level = table.only(levels, _TWO_PORTS)
    phase, is_clear = _phase_place(table, name, level)
    if phase is not None and not is_clear:
        raise _unclear_phase(table, phase, name)
    return {"magnitude": level} | ({} if phase is None else {"phase": phase})


def _phase_place(table: Table, name: str, level: int) -> tuple[int | None, bool]:
    """Also whether it is surely this trace's: `Phase` could be another's, and `Angle` an axis."""
    if name and (own := _places(table, "phase", name)):
        return table.only(own), True
    phases, angles = (_places(table, key, UNNAMED) for key in ("phase", "angle"))
    if level + 1 in phases and level + 2 not in phases:
        return level + 1, True
    is_only = len(trace_names(table)) == 1
    if len(phases) == 1 and is_only and not _follows_another_level(table, phases[0]):
        return phases[0], True
    if level + 1 in angles and not phases:
        return level + 1, True
    named = [at for at, each in table.headings.items() if each.key == "phase" and each.trace]
    if not name and len(named) == 1 and is_only:
        return named[0], not is_reflection(table.headings[named[0]].trace)
    return next(iter(phases + angles), None), False


def _follows_another_level(table: Table, place: int) -> bool:
    return (
        place > 0 and place - 1 not in table.headings and "db" in words_of(table.titles[place - 1])
    )


def _unclear_phase(table: Table, place: int, name: str) -> InputError:
    return table.refuse(
        f"{table.titles[place]!r} may not be the phase of {name or 'the level'}; name the phase "
        f"column, as in {name + ' ' if name else ''}Phase (deg)"
    )


def traces_of(rows: Rows) -> dict[str, Callable[[], Trace]]:
    """`rows` has read the columns of `part_places`."""
    return {name: partial(_trace, rows, name) for name in trace_names(rows.table)}


def _trace(rows: Rows, name: str) -> Trace:
    table = rows.table
    places = trace_places(table, name)
    columns = " and ".join(repr(table.titles[at]) for at in places.values())
    if "real" in places:
        real, imaginary = map(rows.needed, places.values())
        return Trace(Form.RI, real, imaginary, columns=columns)
    level, unit = rows.needed(places["magnitude"]), table.headings[places["magnitude"]].unit
    form = _form(rows, places["magnitude"], level)
    if form is Form.DB:
        wrong = ((level < _LOWEST_DB) & np.isfinite(level)) | (level > _HIGHEST_DB)
        rows.refuse_any(wrong, "a level of {:g} dB is impossible", level)
    if (place := places.get("phase")) is None:
        return Trace(form, level, None, level_unit=unit, columns=columns)
    phase_deg, heading = rows.needed(place), table.headings[place]
    if heading.key == "angle" and len(rows) > 1 and np.ptp(phase_deg) == 0:
        raise _unclear_phase(table, place, name)
    if not rows.states_unit(place) and 0 < np.abs(phase_deg).max() <= 2 * np.pi:
        raise table.refuse(
            f"the phases could be degrees or radians; say which {_WHERE}, as in Phase (deg)"
        )
    doubts = []
    if (
        not rows.states_unit(place)
        and len(rows) > 4
        and 0 < np.abs(np.diff(phase_deg)).max() < np.pi
    ):
        doubts.append(
            f"{table.titles[place]!r} has no unit, and was taken as degrees. If it is unwrapped "
            "radians, title it Phase (rad)"
        )
    if (
        table.headings[places["magnitude"]].rank % 2
        and not name
        and any(at not in table.headings for at in table.passed_over(places.values()))
        and len(rows) > 2
        and not np.ptp(level)
    ):
        doubts.append(
            f"{table.titles[places['magnitude']]!r} was taken as the reading, but never changes. "
            "If it is a setting, title the reading's column Magnitude (dB)"
        )
    return Trace(form, level, phase_deg, heading.unit.startswith("rad"), unit, columns, doubts)


def _form(rows: Rows, place: int, level: Real) -> Form:
    """With no unit stated, the numbers themselves must show it."""
    unit = rows.table.headings[place].unit
    if unit == LINEAR:
        return Form.MA
    if (level < 0).any() or (unit != ANALYZERS_MAG and rows.states_unit(place)):
        return Form.DB
    if unit == ANALYZERS_MAG and level.max() <= 1:
        return Form.MA
    raise rows.table.refuse(
        f"the magnitudes could be linear or in dB; say which {_WHERE}, as in S21 (dB) or S21 "
        "(linear)"
    )


def frequencies_of(rows: Rows, place: int) -> Real:
    frequency_hz = rows.needed(place)
    if not rows.states_unit(place):
        too_low = (frequency_hz != 0) & (frequency_hz < LEAST_HZ)
        rows.refuse_any(too_low, IMPOSSIBLE_FREQUENCY, frequency_hz)
        if frequency_hz.max() < LEAST_BARE_HZ:
            raise rows.table.refuse(
                f"the frequencies could be in Hz, kHz or MHz; say which {_WHERE}, as in Frequency "
                "(MHz)"
            )
    return frequency_hz
