"""A standard's polarization and gain against frequency, from a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rangectl.config.fields import SENSES, suggestion
from rangectl.config.sweep import grid_text
from rangectl.errors import NoPolarization
from rangectl.formats.gain_titles import conversion_text, gain_heading, in_dbi
from rangectl.parsing import units
from rangectl.parsing.document import fold
from rangectl.parsing.headings import AXIS_COLUMNS, FREQUENCY, Column, Heading, by_names, words_of
from rangectl.parsing.rows import Rows, Words
from rangectl.parsing.table import Table, from_cell, read_pages
from rangectl.pattern.flags import WEAK, flag_names
from rangectl.polarization.ellipse import SENSE_CODES, Complex, Real, ellipticity, from_ellipse

_COLUMNS = {
    "antenna": Column(("antenna", "name")),
    "azimuth": Column(("azimuth",), units.ANGLE),
    "elevation": Column(("elevation",), units.ANGLE),
    "roll": Column(("roll",), units.ANGLE),
    "theta": AXIS_COLUMNS["theta"],
    "phi": AXIS_COLUMNS["phi"],
    "frequency": FREQUENCY,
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
    "axial_ratio_low": Column(("axial_ratio_low",), units.RATIO),
    "axial_ratio_high": Column(("axial_ratio_high",), units.RATIO),
    "tilt_uncertainty": Column(("tilt_uncertainty",), units.ANGLE),
    "gain_uncertainty": Column(("gain_uncertainty",), units.RATIO),
    "flags": Column(("flags",)),
    "simulated": Column(("simulated",)),
    "assumed": Column(("assumed",)),
}
_named = by_names(_COLUMNS)
_HEADER = "frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi"
_POLARIZATION = ("axial_ratio", "tilt", "sense")
_DOUBTS = set(flag_names(WEAK))
_MAY_MATTER = re.compile(r"gain|\bdb(ic?|d)\b|uncert|±|toler|correct|cable|mismatch", re.I)
_UNCERTAINTIES = ("axial_ratio_low", "axial_ratio_high", "tilt_uncertainty", "gain_uncertainty")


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
    understood: str = ""
    """How it was read, for `check`."""
    doubts: tuple[str, ...] = ()


def ellipticity_half_width_deg(axial_ratio_db: Real, low_db: Real, high_db: Real) -> Real:
    """The longer side of a lopsided interval."""
    middle = ellipticity(axial_ratio_db)
    return np.degrees(np.maximum(ellipticity(low_db) - middle, middle - ellipticity(high_db)))


def _heading(stated: str | None, title: str) -> Heading | None:
    if stated and _is_titled(title, stated):
        return gain_heading(f"{stated} {title}", is_stated=True)
    return _named(title) or gain_heading(title)


def _is_titled(title: str, stated: str) -> bool:
    """Either may carry the unit, in brackets."""
    bare = [words_of(re.sub(r"[(\[].*", "", each)) for each in (title, stated)]
    return words_of(title) in (words_of(stated), bare[1]) or bare[0] == words_of(stated)


def read_standard_table(
    path: Path,
    name: str,
    *,
    gain_only: bool = False,
    with_gain: bool = True,
    column: str | None = None,
) -> StandardTable:
    """With `gain_only`, the polarization is known from elsewhere; without `with_gain`, the gain.

    `column` is the title of the gain's, where the plan gives one.
    """
    table = Table.of(path, read_pages(path), partial(_heading, column), _HEADER, sheet=name)
    if not gain_only and table.has("gain") and not any(map(table.has, _POLARIZATION)):
        raise NoPolarization(
            f"{table.where()}: there is no axial_ratio, tilt or sense column. Add them, "
            "or state the standard's polarization in the plan, as in `sense: linear, tilt: 0`"
        )
    table.require(["frequency", *([] if gain_only else _POLARIZATION)])
    places = table.places(key for key in _COLUMNS if not (gain_only and key in _POLARIZATION))
    if with_gain and (gain := _gain_place(table, column, needed=gain_only)) is not None:
        places["gain"] = gain
    rows = Rows(table, places.values())
    reader = _Reader(rows, places, name, "gain" if gain_only else "axial_ratio")
    frequency_hz = reader.frequencies()
    unknown = np.full((3, len(frequency_hz)), np.nan)
    values = np.array(
        [
            *(unknown if gain_only else reader.ellipse()),
            reader.gain_dbi(frequency_hz),
            *reader.uncertainties(),
        ]
    )
    order = reader.once_each(frequency_hz, values)
    axial, tilt, sense, gain_dbi, low, high, *others = values[:, order]
    missing = np.isnan(values[3])
    if "gain" in places and missing.any() and (gain_only or not missing.all()):
        also = "" if missing.all() else ", but given on other lines"
        reader.refuse_any(missing, f"gain is missing here{also}")
    flags = reader.words("flags")
    is_doubtful = np.array([bool(_DOUBTS & set(each.split())) for each in flags.distinct])
    return StandardTable(
        frequency_hz[order],
        None if gain_only else from_ellipse(axial, tilt, sense),
        gain_dbi,
        np.array([ellipticity_half_width_deg(axial, low, high), *others]),
        "true" in map(fold, reader.present("simulated")),
        int(is_doubtful[flags.codes].sum()),
        tuple(sorted({word for each in reader.present("assumed") for word in each.split()})),
        reader.understood(frequency_hz[order]),
        (*rows.doubts(), *(_passed_over(rows, reader.used) if with_gain and not column else ())),
    )


def _gain_place(table: Table, column: str | None, *, needed: bool) -> int | None:
    places = [at for at, each in table.headings.items() if each.key == "gain"]
    titles = ", ".join(map(repr, filter(None, table.titles)))
    if column and not any(table.headings[at].rank < 0 for at in places):
        raise table.refuse(f"there is no column {column!r}; there are {titles}")
    if places:
        return table.only(
            places,
            f". Name the one to use, as in `column: {table.titles[table.best(places)[0]]!r}`",
        )
    if needed or any(
        fold(each).startswith("gain") and "uncert" not in fold(each) for each in table.titles
    ):
        raise table.refuse(
            f"there is no gain column, among {titles}. Title it like Gain (dBi), Gain (dBd) or "
            "Antenna factor (dB/m); or name it in the plan, as in `column: 'G (dBi)'`"
        )
    return None


def _passed_over(rows: Rows, used: dict[str, int]) -> Iterator[str]:
    """Columns of numbers that might have been the gain, or have changed it."""
    table = rows.table
    if table.has("simulated"):
        return  # An export, whose columns are all known.
    unused = [at for at in table.passed_over(used.values()) if rows.holds_numbers(at)]
    if "gain" not in used:
        if titles := [repr(table.titles[at]) for at in unused if at not in table.headings]:
            yield (
                f"{table.where()}: no column was taken as the gain, and {', '.join(titles)} passed "
                f"over. If one is the gain, name it in the plan, as in `column: {titles[0]}`"
            )
        return
    heading, title = table.headings[used["gain"]], table.titles[used["gain"]]
    if titles := [repr(table.titles[at]) for at in unused if _MAY_MATTER.search(table.titles[at])]:
        yield f"{table.where()}: the gain is from {title!r}, and {', '.join(titles)} passed over"
    if heading.unit in ("", "db") and re.search(r"(?i)\bdbd\b", "\n".join(table.title_block())):
        yield (
            f"{table.where()}: {title!r} was taken as dBi, but the title speaks of dBd. If that is "
            f"its unit, write `column: '{words_of(title)[0]} (dBd)'` in the plan"
        )


class _Reader:
    """Of the named antenna's rows on boresight, at the least roll."""

    def __init__(self, rows: Rows, places: dict[str, int], name: str, result: str) -> None:
        self._rows, self._table = rows, rows.table
        self.used = dict(sorted(places.items(), key=lambda each: each[1]))
        self._chosen = np.arange(len(rows))
        # An export's rows with no result are left out.
        flags = self.words("flags")
        is_flagged = np.array([bool(each) for each in flags.distinct])[flags.codes]
        self._keep(~is_flagged | ~np.isnan(self._numbers(result)))
        self._keep_antenna(name)
        self._keep((self._angles("azimuth") == 0) & (self._angles("elevation") == 0))
        self._keep_least("roll")
        # Theta and phi may only say where the gain was found, and then change with frequency.
        if len(np.unique(self._numbers("frequency"))) < len(self._chosen):
            if np.ptp(self._angles("theta")):
                self._keep(self._angles("theta") == 0)
            self._keep_least("phi")
        if not len(self._chosen):
            raise self._table.refuse("there are no values for boresight below the header")

    def _keep(self, wanted: NDArray[np.bool]) -> None:
        self._chosen = self._chosen[wanted]

    def _keep_least(self, key: str) -> None:
        if (angles := self._angles(key)).size:
            self._keep(angles == angles[np.abs(angles).argmin()])

    def _keep_antenna(self, name: str) -> None:
        """A name typed in another case on some rows is still the same antenna."""
        words, names = self.words("antenna"), {from_cell(each) for each in self.present("antenna")}
        if not names - {""}:
            return
        alike = {each for each in names if fold(each).rstrip(".") == fold(name).rstrip(".")}
        if not alike:
            raise self._table.refuse(f"there is no antenna {name!r}; {suggestion(name, names)}")
        unnamed = np.array([not each for each in words.distinct])[words.codes]
        self.refuse_any(unnamed, "the antenna is missing here, but named on other lines")
        self._keep(np.array([from_cell(each) in alike for each in words.distinct])[words.codes])

    def _numbers(self, key: str) -> Real:
        return self._rows.numbers(self.used.get(key))[self._chosen]

    def _angles(self, key: str) -> Real:
        return np.nan_to_num(self._numbers(key))

    def words(self, key: str) -> Words:
        every = self._rows.words(self.used.get(key))
        return every._replace(codes=every.codes[self._chosen])

    def present(self, key: str) -> list[str]:
        words = self.words(key)
        return [words.distinct[each] for each in np.unique(words.codes)]

    def refuse_any(self, wrong: NDArray[np.bool], message: str, values: Real | None = None) -> None:
        """`message` may have a {} for the first wrong one of `values`."""
        if wrong.any():
            at = wrong.argmax()
            raise self._rows.refuse(
                self._chosen[at], message if values is None else message.format(values[at])
            )

    def frequencies(self) -> Real:
        frequency_hz = self._numbers("frequency")
        self.refuse_any(np.isnan(frequency_hz), "frequency is missing")
        if self._rows.states_unit(self.used["frequency"]) and frequency_hz.any():
            self._keep(frequency_hz != 0)  # As solvers write.
            frequency_hz = frequency_hz[frequency_hz != 0]
        why = "{:g} Hz is no antenna's frequency; put the unit in the header, as in Frequency (GHz)"
        self.refuse_any(~((frequency_hz >= 1e3) & (frequency_hz <= 1e13)), why, frequency_hz)
        return frequency_hz

    def ellipse(self) -> list[Real]:
        """Axial ratio, tilt and sense."""
        words, axial, tilt = (
            self.words("sense"),
            self._numbers("axial_ratio"),
            self._numbers("tilt"),
        )
        known = [SENSE_CODES.get(SENSES.get(fold(each), ""), np.nan) for each in words.distinct]
        sense = np.array(known, float)[words.codes]
        if np.isnan(sense).any():
            word = words(int(np.isnan(sense).argmax()))
            why = f"{word!r} is not" if word else "is missing; give"
            self.refuse_any(np.isnan(sense), f"sense: {why} right, left or linear")
        linear = sense == SENSE_CODES["linear"]
        self.refuse_any(
            linear & (axial < np.inf), "with a finite axial ratio the sense is right or left"
        )
        axial = np.where(linear, np.inf, axial)
        why = "axial_ratio must be given, in dB, and 0 or more; sense gives the hand"
        self.refuse_any(~(axial >= 0), why)
        wrong = (np.isnan(tilt) & (axial != 0)) | (np.abs(tilt) > 360)
        self.refuse_any(wrong, "tilt must be given, between −360° and 360°")
        return [axial, np.nan_to_num(tilt), sense]

    def gain_dbi(self, frequency_hz: Real) -> Real:
        gain_dbi = self._numbers("gain")
        if "gain" in self.used:
            gain_dbi = in_dbi(gain_dbi, self._table.headings[self.used["gain"]], frequency_hz)
        self.refuse_any(np.abs(gain_dbi) > 200, "a gain of {:g} dBi is impossible", gain_dbi)
        return gain_dbi

    def uncertainties(self) -> list[Real]:
        columns = [self._numbers(key) for key in _UNCERTAINTIES]
        self.refuse_any(np.fmin.reduce(columns) < 0, "an uncertainty cannot be negative")
        return columns

    def once_each(self, frequency_hz: Real, values: Real) -> NDArray[np.intp]:
        """The rows by rising frequency. One that is given twice must have the same values."""
        order = np.argsort(frequency_hz, kind="stable")
        again = np.flatnonzero(np.diff(frequency_hz[order]) == 0)
        first, second = values[:, order[again]], values[:, order[again + 1]]
        differs = ((first != second) & ~(np.isnan(first) & np.isnan(second))).any(0)
        if differs.any():
            earlier, row = order[again[differs.argmax()] :][:2]
            line = self._rows.lines[self._chosen[earlier]]
            why = (
                f"{units.frequency_text(frequency_hz[row])} is also on line {line}, with other "
                "values"
            )
            raise self._rows.refuse(self._chosen[row], why)
        return np.delete(order, again + 1)

    def understood(self, frequency_hz: Real) -> str:
        table, left = self._table, len(self._rows) - len(self._chosen)
        text = f"{table.path}: {grid_text(frequency_hz)}; {table.describe(self.used)}"
        if "gain" in self.used:
            text += f"; the gain is read as {conversion_text(table.headings[self.used['gain']])}"
        if left:
            text += f"; passed over {left:,} rows of other antennas or angles, or with no result"
        return text
