"""A standard's polarization and gain against frequency, from a table."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.config.fields import SENSES, suggestion
from rangectl.errors import InputError, NoPolarization
from rangectl.parsing import units
from rangectl.parsing.document import fold
from rangectl.parsing.table import Column, Row, Table, from_cell
from rangectl.pattern.flags import WEAK, flag_names
from rangectl.polarization.ellipse import SENSE_CODES, Complex, Real, ellipticity, from_ellipse

_COLUMNS = {
    "antenna": Column(("antenna", "name")),
    "azimuth": Column(("azimuth",), units.ANGLE),
    "elevation": Column(("elevation",), units.ANGLE),
    "roll": Column(("roll",), units.ANGLE),
    "frequency": Column(("frequency", "freq", "f"), units.FREQUENCY),
    "axial_ratio": Column(("axial_ratio", "axialratio", "ar"), units.RATIO),
    "tilt": Column(("tilt", "tilt_angle"), units.ANGLE),
    "sense": Column(
        (
            "sense",
            "hand",
            "handedness",
            "polarization",
            "polarisation",
            "pol",
            "polarization_sense",
            "polarisation_sense",
        )
    ),
    "gain": Column(("gain", "realized_gain", "realised_gain"), units.GAIN),
    "axial_ratio_low": Column(("axial_ratio_low",), units.RATIO),
    "axial_ratio_high": Column(("axial_ratio_high",), units.RATIO),
    "tilt_uncertainty": Column(("tilt_uncertainty",), units.ANGLE),
    "gain_uncertainty": Column(("gain_uncertainty",), units.RATIO),
    "flags": Column(("flags",)),
    "simulated": Column(("simulated",)),
    "assumed": Column(("assumed",)),
}
_HEADER = "frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi"
_POLARIZATION = ("axial_ratio", "tilt", "sense")
_DOUBTS = set(flag_names(WEAK))
_UNKNOWN = (math.nan,) * 3
_OPTIONAL = ("gain", "axial_ratio_low", "axial_ratio_high", "tilt_uncertainty", "gain_uncertainty")


@dataclass(frozen=True, eq=False)
class StandardTable:
    """By ascending frequency. NaN is not known."""

    frequency_hz: Real
    jones: Complex | None
    """None where only the gain is known."""
    gain_dbi: Real
    half_width: Real
    """(3, frequency), at 95%: of ellipticity and tilt in degrees, and gain in dB."""
    simulated: bool = False
    doubtful: int = 0
    """How many of its frequencies are flagged as weak or poorly conditioned."""
    assumed: tuple[str, ...] = ()
    """What the measurement behind it took for granted."""


def ellipticity_half_width_deg(axial_ratio_db: Real, low_db: Real, high_db: Real) -> Real:
    """The longer side of a lopsided interval."""
    middle = ellipticity(axial_ratio_db)
    return np.degrees(np.maximum(ellipticity(low_db) - middle, middle - ellipticity(high_db)))


def read_standard_table(path: Path, name: str, *, gain_only: bool = False) -> StandardTable:
    """With `gain_only`, the polarization is known from elsewhere."""
    table = Table(path, _COLUMNS, _HEADER)
    if not gain_only and "gain" in table.places and table.places.keys().isdisjoint(_POLARIZATION):
        raise NoPolarization(
            f"{path}:{table.header_line}: there is no axial_ratio, tilt or sense column. Add them, "
            "or state the standard's polarization in the plan, as in `sense: linear, tilt: 0`"
        )
    table.require(["frequency", *(["gain"] if gain_only else _POLARIZATION)])
    for title in table.unknown.values():
        if "gain" not in table.places and fold(title).startswith("gain"):
            raise table.refuse(f"the column {title!r} is not known; give gain in dBi, as gain_dbi")
    by_frequency: dict[float, tuple[int, tuple[float, ...]]] = {}
    rows = _rows_of(table, name, "gain" if gain_only else "axial_ratio")
    for row in rows:
        frequency_hz, values = (
            _frequency(row),
            (*(_UNKNOWN if gain_only else _ellipse(row)), *_optional(row)),
        )
        line, earlier = by_frequency.setdefault(frequency_hz, (row.line, values))
        if not np.array_equal(earlier, values, equal_nan=True):
            raise row.refuse(
                f"{units.frequency_text(frequency_hz)} is also on line {line}, with other values"
            )
    if not by_frequency:
        raise table.refuse("there are no values for boresight below the header")
    frequencies = sorted(by_frequency)
    axial, tilt, sense, gain, low, high, *others = np.array(
        [by_frequency[f][1] for f in frequencies]
    ).T
    if np.isnan(gain).any() and (gain_only or not np.isnan(gain).all()):
        line = by_frequency[frequencies[int(np.isnan(gain).argmax())]][0]
        also = "" if np.isnan(gain).all() else ", but given on other lines"
        raise InputError(f"{path}:{line}: gain is missing here{also}")
    half_width = np.array([ellipticity_half_width_deg(axial, low, high), *others])
    simulated = any(fold(row.text("simulated")) == "true" for row in rows)
    doubtful = sum(bool(_DOUBTS & set(row.text("flags").split())) for row in rows)
    assumed = tuple(sorted({word for row in rows for word in row.text("assumed").split()}))
    jones = None if gain_only else from_ellipse(axial, tilt, sense)
    return StandardTable(
        np.array(frequencies), jones, gain, half_width, simulated, doubtful, assumed
    )


def _rows_of(table: Table, name: str, result: str) -> list[Row]:
    """The named antenna's rows on boresight, at the least roll. An export's rows with no result
    are left out. A name typed in another case on some rows is still the same antenna."""
    rows = [
        row
        for row in table
        if not (row.number("azimuth") or row.number("elevation"))
        and (row.text(result) or not row.text("flags"))
    ]
    names = {from_cell(row.text("antenna")) for row in rows}
    if names - {""}:
        alike = {each for each in names if fold(each).rstrip(".") == fold(name).rstrip(".")}
        if not alike:
            raise table.refuse(f"there is no antenna {name!r}; {suggestion(name, names)}")
        if unnamed := next((row for row in rows if not row.text("antenna")), None):
            raise unnamed.refuse("the antenna is missing here, but named on other lines")
        rows = [row for row in rows if from_cell(row.text("antenna")) in alike]
    least = min((row.number("roll") or 0.0 for row in rows), key=abs, default=0.0)
    return [row for row in rows if (row.number("roll") or 0.0) == least]


def _frequency(row: Row) -> float:
    frequency_hz = row.number("frequency")
    if frequency_hz is None:
        raise row.refuse("frequency is missing")
    if not 1e3 <= frequency_hz <= 1e13:
        raise row.refuse(
            f"{frequency_hz:g} Hz is no antenna's frequency; put the unit in the header, "
            "as in Frequency (GHz)"
        )
    return frequency_hz


def _ellipse(row: Row) -> tuple[float, ...]:
    word, axial, tilt = row.text("sense"), row.number("axial_ratio"), row.number("tilt")
    if fold(word) not in SENSES:
        why = f"{word!r} is not" if word else "is missing; give"
        raise row.refuse(f"sense: {why} right, left or linear")
    sense = SENSES[fold(word)]
    if sense == "linear":
        if axial not in (None, math.inf):
            raise row.refuse("with a finite axial ratio the sense is right or left")
        axial = math.inf
    if axial is None or axial < 0:
        raise row.refuse("axial_ratio must be given, in dB, and 0 or more; sense gives the hand")
    if (tilt is None and axial != 0) or abs(tilt or 0) > 360:
        raise row.refuse("tilt must be given, between −360° and 360°")
    return axial, tilt or 0.0, SENSE_CODES[sense]


def _optional(row: Row) -> list[float]:
    optional = [math.nan if (each := row.number(key)) is None else each for key in _OPTIONAL]
    if abs(optional[0]) > 200:
        raise row.refuse(f"a gain of {optional[0]:g} dBi is impossible")
    if any(each < 0 for each in optional[1:]):
        raise row.refuse("an uncertainty cannot be negative")
    return optional
