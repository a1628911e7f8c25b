"""One recorded sweep, from a text table of frequency, dB and degrees."""

import itertools
import re
from pathlib import Path

import numpy as np

from rangectl.config.sweep import MAX_POINTS
from rangectl.errors import InputError
from rangectl.parsing import units
from rangectl.parsing.table import Column, Row, Table
from rangectl.polarization.ellipse import Complex, Real

_EXAMPLE = "Frequency (GHz), S21 (dB), Phase (deg)"
_LEVELS = ("magnitude", "mag", "logmag", "log_mag", "log_magnitude", "amplitude", "level")
_PHASES = ("phase", "ph", "angle", "ang", "arg")
_OTHER_PARAMETER = re.compile(r"\bs[1-9][1-9](?!\d)", re.I)
_KEYS = ("frequency", "magnitude", "phase")
_LEAST_BARE_HZ = 1e7


def _column(words: tuple[str, ...], parameter: str, dimension: units.Dimension) -> Column:
    """Such as `Phase`, `S21 phase`, `Phase(S21)`; or `S21` or nothing, with a unit."""
    names = [form for w in words for form in (w, f"{parameter}_{w}", f"{w}_{parameter}")]
    return Column(tuple(names), dimension, with_unit=(parameter, ""))


def parse(path: Path, text: str, parameter: str) -> tuple[Real, Complex]:
    name = parameter.lower()
    columns = {
        "frequency": Column(("frequency", "freq", "f", "stimulus"), units.FREQUENCY),
        "magnitude": _column(_LEVELS, name, units.RATIO),
        "phase": _column(_PHASES, name, units.ANGLE),
    }
    table = Table(path, columns, _EXAMPLE, text)
    _require_columns(table, parameter)
    if table.most_rows() > MAX_POINTS + 1:
        raise table.refuse(f"there are more frequencies than the limit of {MAX_POINTS:,}")
    rows = sorted((*_values(row), row.line) for row in table)
    if not rows:
        raise table.refuse("there are no values below the header")
    frequency_hz, level_db, phase_deg, lines = np.array(rows).T
    if (repeated := np.flatnonzero(np.diff(frequency_hz) == 0)).size:
        first, second = sorted(lines[repeated[0] : repeated[0] + 2])
        raise InputError(f"{path}:{second:.0f}: this frequency is also on line {first:.0f}")
    _require_clear_units(table, frequency_hz, level_db, phase_deg)
    return frequency_hz, 10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg))


def _require_columns(table: Table, parameter: str) -> None:
    others = {at: title for at, title in table.unknown.items() if _OTHER_PARAMETER.search(title)}
    if others and "magnitude" not in table.places:
        raise table.refuse(
            f"there is no column of {parameter} in dB, only {', '.join(others.values())}. Save "
            "dB and degrees, and set the plan's `parameter` to the one that holds the data"
        )
    table.require(_KEYS, f"; the header must be like {_EXAMPLE}")
    # `Phase` alone could be that of another parameter, and `Angle` that of an axis.
    title = table.titles["phase"].lower()
    if parameter.lower() in title or ("ph" in title and not others):
        return
    is_beside = table.places["phase"] == table.places["magnitude"] + 1
    is_fixed = len({row.text("phase") for row in itertools.islice(table, MAX_POINTS)}) == 1
    if not is_beside or (is_fixed and "ph" not in title):
        raise table.refuse(
            f"{table.titles['phase']!r} may not be the phase of {parameter}; name the phase "
            f"column, as in {parameter} (deg)"
        )


def _values(row: Row) -> tuple[float, float, float]:
    values = []
    for key in _KEYS:
        if (value := row.number(key)) is None:
            raise row.refuse(f"{key} is missing")
        values.append(value)
    frequency_hz, level_db, phase_deg = values
    if not 1e3 <= frequency_hz <= 1e13:
        raise row.refuse(
            f"{frequency_hz:g} Hz is no antenna's frequency; put the unit in the header, "
            "as in Frequency (GHz)"
        )
    if not -600 <= level_db <= 200:
        raise row.refuse(f"a level of {level_db:g} dB is impossible")
    if not np.isfinite(phase_deg):
        raise row.refuse(f"phase: {row.text('phase')!r} is not a number")
    return frequency_hz, level_db, phase_deg


def _require_clear_units(table: Table, frequency_hz: Real, level_db: Real, phase_deg: Real) -> None:
    """With no unit stated, the numbers themselves must show Hz, dB and degrees."""
    if not table.states_unit("frequency") and frequency_hz.max() < _LEAST_BARE_HZ:
        raise table.refuse(
            "the frequencies could be in Hz, kHz or MHz; say which, as in Frequency (MHz)"
        )
    if not table.states_unit("magnitude") and not (level_db < 0).any():
        raise table.refuse("the magnitudes could be linear or in dB; give dB, as in S21 (dB)")
    if not table.states_unit("phase") and np.abs(phase_deg).max() <= 2 * np.pi:
        raise table.refuse("the phases could be degrees or radians; say which, as in Phase (deg)")
