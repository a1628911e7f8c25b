"""A standard's polarization and gain against frequency, from a table."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from rangectl.formats.doubts import doubt, near_miss
from rangectl.formats.standards import gain_column
from rangectl.formats.tables import headings
from rangectl.formats.tables.headings import AXIS_COLUMNS, Column, Heading, without_unit, words_of
from rangectl.formats.tables.rows import Rows, TextColumn
from rangectl.formats.tables.table import Table, from_cell, read_pages
from rangectl.model import units
from rangectl.model.arrays import Indices, Mask
from rangectl.model.axes import POLAR_AXES, SCAN_AXES
from rangectl.model.findings import GAIN, Finding
from rangectl.model.flags import NO_PASS, WEAK, flag_names
from rangectl.model.frequencies import Frequencies
from rangectl.plan.document import fold
from rangectl.plan.fields import SENSES, suggestion
from rangectl.plan.sweep import MAX_POINTS
from rangectl.polarization.ellipse import SENSE_CODES, Complex, Real, ellipticity, from_ellipse
from rangectl.system.errors import NoPolarization

_POLARIZATION = ("axial_ratio", "tilt", "sense")
_UNCERTAINTIES = ("axial_ratio_low", "axial_ratio_high", "tilt_uncertainty", "gain_uncertainty")
_SENSE_TITLES = ("sense", "hand", "handedness", "pol", "polarization", "polarisation")
_COLUMNS = {
    "antenna": Column(("antenna", "name")),
    **{name: Column((name,), axis.dimension) for name, axis in SCAN_AXES.items()},
    **{name: AXIS_COLUMNS[name] for name in POLAR_AXES},
    "frequency": headings.FREQUENCY,
    "axial_ratio": Column(("axial_ratio", "axialratio", "ar"), units.RATIO),
    "tilt": Column(("tilt", "tilt_angle"), units.ANGLE),
    "sense": Column((*_SENSE_TITLES, "polarization_sense", "polarisation_sense")),
    **{
        key: Column((key,), units.ANGLE if "tilt" in key else units.RATIO) for key in _UNCERTAINTIES
    },
    **{key: Column((key,)) for key in ("flags", "simulated", "assumed")},
}
_named = headings.by_names(_COLUMNS)
_HEADER = "frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi"
_OFF_PEAK_DB = 1.0
_WEAK_FLAGS = set(flag_names(WEAK | NO_PASS))


@dataclass(frozen=True, eq=False)
class StandardTable:
    """Its arrays go by ascending frequency, and hold NaN for what is not known."""

    frequency_hz: Real
    jones: Complex | None
    """This is None where only the gain is known."""
    gain_dbi: Real
    half_width: Real
    """The rows are the 95% half-widths of ellipticity and tilt in degrees, and of gain in dB."""
    simulated: bool = False
    weak_hz: tuple[float, ...] = ()
    """These frequencies are flagged as weak or poorly conditioned, or have no result."""
    assumed: tuple[str, ...] = ()
    """The measurement behind it took these for granted."""
    understood: str = ""
    """This says how it was read, for `check`."""
    findings: tuple[Finding, ...] = ()


def ellipticity_half_width_deg(axial_ratio_db: Real, low_db: Real, high_db: Real) -> Real:
    """Return the longer side of a lopsided interval."""
    middle = ellipticity(axial_ratio_db)
    return np.degrees(np.maximum(ellipticity(low_db) - middle, middle - ellipticity(high_db)))


def _heading(stated: str | None, title: str) -> Heading | None:
    heading = gain_column.stated_gain_heading(title, stated) if stated else None
    heading = heading or _named(title) or gain_column.uncertainty_heading(title)
    return heading or gain_column.gain_heading(title)


def read_standard_table(
    path: Path,
    name: str,
    *,
    gain_only: bool = False,
    with_gain: bool = True,
    column: str | None = None,
    around_hz: Real | None = None,
) -> StandardTable:
    """Read the boresight rows of the antenna `name`. `column` is the plan's title for the gain.

    With `gain_only` the polarization is not read, and without `with_gain` the gain is not. Of a
    very long table, only the ends and the rows beside `around_hz` are kept.
    """
    table = Table.of(path, read_pages(path), partial(_heading, column), _HEADER, sheet=name)
    if not gain_only and table.has("gain") and not any(map(table.has, _POLARIZATION)):
        raise NoPolarization(
            f"{table.where()}: there is no axial_ratio, tilt or sense column. Add them, "
            "or state the standard's polarization in the plan, as in `sense: linear, tilt: 0`"
        )
    table.require(["frequency", *([] if gain_only else _POLARIZATION)])
    places = table.places(key for key in _COLUMNS if not (gain_only and key in _POLARIZATION))
    rows = Rows(table, [*places.values(), *(table.every("gain") if with_gain else ())])
    count = len(rows)
    if with_gain and (place := gain_column.choose_gain(rows, column, needed=gain_only)) is not None:
        places["gain"] = place
    findings = [*rows.findings(), *_misspelt(table, gain_only=gain_only, with_gain=with_gain)]
    if with_gain and not table.has("simulated"):  # An export's columns are all known.
        findings += [each.about(table.where()) for each in gain_column.gain_findings(rows, places)]
    _keep_antenna(rows, places.get("antenna"), name)
    is_gain_in_db = "gain" in places and table.headings[places["gain"]].dimension is units.GAIN
    every = rows.numbers(places["gain"]) if is_gain_in_db else None
    _keep_boresight(rows, places)
    if every is not None and not table.has("simulated"):
        findings += _off_peak(rows, every, rows.numbers(places["gain"]))
    weak_hz = _keep_results(rows, places, "gain" if gain_only else "axial_ratio")
    frequency_hz = _frequencies(rows, places["frequency"])
    shape = [rows.numbers(None)] * 3 if gain_only else _ellipse(rows, places)
    columns = [*shape, _gain_dbi(rows, places.get("gain"), frequency_hz, needed=gain_only)]
    for key in _UNCERTAINTIES:
        columns.append(rows.numbers(places.get(key)))
        rows.refuse_any(columns[-1] < 0, "an uncertainty cannot be negative")
    order = _once_each(rows, frequency_hz, columns)
    used = dict(sorted(places.items(), key=lambda each: each[1]))
    understood = f"{path}: {Frequencies(frequency_hz[order])}; {table.describe(used)}"
    if "gain" in used:
        unit = gain_column.UNIT_TEXTS.get(table.headings[used["gain"]].unit, "dBi")
        understood += f"; the gain is read as {unit}"
    if left := count - len(rows):
        understood += f"; passed over {left:,} rows of other antennas or angles, or with no result"
    if around_hz is not None and len(order) > MAX_POINTS:
        after = np.searchsorted(frequency_hz[order], around_hz)
        order = order[np.unique(np.r_[0, after - 1, after, len(order)].clip(0, len(order) - 1))]
    axial, tilt, sense, gain_dbi, low, high, *others = (each[order] for each in columns)
    simulated, assumed = (rows.words(used.get(key)) for key in ("simulated", "assumed"))
    return StandardTable(
        frequency_hz[order],
        None if gain_only else from_ellipse(axial, tilt, sense),
        gain_dbi,
        np.array([ellipticity_half_width_deg(axial, low, high), *others]),
        "true" in map(fold, simulated.distinct),
        weak_hz,
        tuple(sorted({word for each in assumed.distinct for word in each.split()})),
        understood,
        tuple(findings),
    )


def _misspelt(table: Table, *, gain_only: bool, with_gain: bool) -> Iterator[Finding]:
    """Doubt a title that is nearly that of a column which the table lacks."""
    known = {name: key for key, each in _COLUMNS.items() for name in each.names if len(name) > 3}
    unread = _POLARIZATION if gain_only else ()
    lacking = {name: key for name, key in known.items() if not table.has(key) and key not in unread}
    for at in table.passed_over(table.headings):
        bare = re.sub(r"[(\[].*", "", table.titles[at])
        name = without_unit(words_of(bare), units.ANGLE)[0].removesuffix("_db")
        is_gain = with_gain and not table.has("gain") and sorted(name) == sorted("gain")
        meant = "gain" if is_gain else near_miss(name, lacking)
        if meant and abs(len(meant) - len(name)) < 2:
            words = f"{table.titles[at]!r} is nearly {meant!r}. Correct it, or title it otherwise"
            yield doubt("misspelt-title", words).about(table.where())


def _off_peak(rows: Rows, every_db: Real, kept_db: Real) -> Iterator[Finding]:
    """Doubt a table of a whole pattern whose beam is not on boresight."""
    if (below_db := np.fmax.reduce(every_db) - np.fmax.reduce(kept_db)) > _OFF_PEAK_DB:
        words = (
            f"the gain at angle 0 is {below_db:.1f} dB below the table's highest. Keep only the "
            "rows of the direction that faces the probe, with no columns of angles"
        )
        yield doubt("table-off-peak", words, GAIN).about(rows.table.where())


def _rows_where(column: TextColumn, test: Callable[[str], bool]) -> Mask:
    return np.array([test(each) for each in column.distinct])[column.codes]


def _keep_antenna(rows: Rows, place: int | None, name: str) -> None:
    """Keep one antenna's rows. A name typed in another case on some is still the same."""
    column = rows.words(place)
    if names := {from_cell(each) for each in column.distinct} - {""}:
        alike = {each for each in names if fold(each).rstrip(".") == fold(name).rstrip(".")}
        if not alike:
            raise rows.table.refuse(f"there is no antenna {name!r}; {suggestion(name, names)}")
        why = "the antenna is missing here, but named on other lines"
        rows.refuse_any(~_rows_where(column, bool), why)
        rows.keep(_rows_where(column, lambda each: from_cell(each) in alike))


def _keep_boresight(rows: Rows, places: dict[str, int]) -> None:
    """Keep the rows on boresight, at the least roll."""
    for key in [key for key in (*SCAN_AXES, *POLAR_AXES) if key in places]:
        angles_deg = np.nan_to_num(rows.numbers(places[key]))
        if key in POLAR_AXES and not len(np.unique(rows.numbers(places["frequency"]))) < len(rows):
            break  # Theta and phi only say where the gain was found.
        if len(rows) and (key != "theta" or np.ptp(angles_deg)):
            least_deg = angles_deg[np.abs(angles_deg).argmin()]
            rows.keep(angles_deg == (least_deg if key in ("roll", "phi") else 0))
    if not len(rows):
        raise rows.table.refuse("there are no values for boresight below the header")


def _keep_results(rows: Rows, places: dict[str, int], key: str) -> tuple[float, ...]:
    """Leave out an export's rows with no result. Return their frequencies, and the weak ones."""
    flags = rows.words(places.get("flags"))
    is_empty = _rows_where(flags, bool) & np.isnan(rows.numbers(places.get(key)))
    is_weak = is_empty | _rows_where(flags, lambda each: not _WEAK_FLAGS.isdisjoint(each.split()))
    weak_hz = np.unique(rows.numbers(places["frequency"])[is_weak])
    if is_empty.all():
        raise rows.table.refuse("there are no values for boresight below the header")
    rows.keep(~is_empty)
    return tuple(weak_hz.tolist())


def _frequencies(rows: Rows, place: int) -> Real:
    if rows.needed(place).any() and rows.states_unit(place):
        rows.keep(rows.numbers(place) != 0)  # Solvers begin at 0 Hz.
    frequency_hz = rows.numbers(place)
    is_possible = (frequency_hz >= units.LEAST_HZ) & (frequency_hz <= units.MOST_HZ)
    why = "{:g} Hz is no antenna's frequency; put the unit in the header, as in Frequency (GHz)"
    rows.refuse_any(~is_possible, why, frequency_hz)
    return frequency_hz


def _ellipse(rows: Rows, places: dict[str, int]) -> list[Real]:
    """Return the axial ratio, the tilt and the sense."""
    axial, tilt = rows.numbers(places["axial_ratio"]), rows.numbers(places["tilt"])
    words = rows.words(places["sense"])
    known = [SENSE_CODES.get(SENSES.get(fold(each), ""), np.nan) for each in words.distinct]
    sense = np.array(known, float)[words.codes]
    word = words(int(np.isnan(sense).argmax()))
    why = f"{word!r} is not" if word else "is missing; give"
    rows.refuse_any(np.isnan(sense), f"sense: {why} right, left or linear")
    linear = sense == SENSE_CODES["linear"]
    rows.refuse_any(
        linear & (axial < np.inf), "with a finite axial ratio the sense is right or left"
    )
    axial = np.where(linear, np.inf, axial)
    why = "axial_ratio must be given, in dB, and 0 or more; sense gives the hand"
    rows.refuse_any(~(axial >= 0), why)
    wrong = (np.isnan(tilt) & (axial != 0)) | (np.abs(tilt) > 360)
    rows.refuse_any(wrong, "tilt must be given, between −360° and 360°")
    return [axial, np.nan_to_num(tilt), sense]


def _gain_dbi(rows: Rows, place: int | None, frequency_hz: Real, *, needed: bool) -> Real:
    if place is None:
        return rows.numbers(None)
    gain_dbi = gain_column.in_dbi(rows.numbers(place), rows.table.headings[place], frequency_hz)
    if not (missing := np.isnan(gain_dbi)).all():
        rows.refuse_any(missing, "gain is missing here, but given on other lines")
    rows.refuse_any(missing & needed, "gain is missing here")
    rows.refuse_any(np.abs(gain_dbi) > 200, "a gain of {:g} dBi is impossible", gain_dbi)
    return gain_dbi


def _once_each(rows: Rows, frequency_hz: Real, columns: list[Real]) -> Indices:
    """Return the rows by rising frequency. One that is given twice must have the same values."""
    order = np.argsort(frequency_hz, kind="stable")
    again = np.flatnonzero(np.diff(frequency_hz[order]) == 0)
    first, second = (np.array([each[order[at]] for each in columns]) for at in (again, again + 1))
    if (differs := ~np.isclose(first, second, 0, 0, equal_nan=True).all(0)).any():
        earlier, row = order[again[differs.argmax()] :][:2]
        text = units.frequency_text(frequency_hz[row])
        raise rows.refuse(row, f"{text} is also on line {rows.lines[earlier]}, with other values")
    return np.delete(order, again + 1)
