"""The rows of a standard's table that are its own, and the values in them."""

import numpy as np
from numpy.typing import NDArray

from rangectl.formats.standards.gain_column import in_dbi, unit_text
from rangectl.formats.tables.headings import IMPOSSIBLE_FREQUENCY
from rangectl.formats.tables.rows import Rows, Words
from rangectl.formats.tables.table import from_cell
from rangectl.model import units
from rangectl.model.frequencies import Frequencies
from rangectl.plan.document import fold
from rangectl.plan.fields import SENSES, suggestion
from rangectl.polarization.ellipse import SENSE_CODES, Real

_UNCERTAINTIES = ("axial_ratio_low", "axial_ratio_high", "tilt_uncertainty", "gain_uncertainty")


class StandardRows:
    """Of the named antenna's rows on boresight, at the least roll."""

    def __init__(self, rows: Rows, places: dict[str, int], name: str, result: str) -> None:
        self._rows, self._table = rows, rows.table
        self._used = dict(sorted(places.items(), key=lambda each: each[1]))
        self._chosen = np.arange(len(rows))
        # An export's rows with no result are left out.
        flags = self.words("flags")
        is_flagged = np.array([bool(each) for each in flags.distinct])[flags.codes]
        self._keep(~is_flagged | ~np.isnan(self._numbers(result)))
        self._keep_antenna(name)
        self._keep((self._angles("azimuth") == 0) & (self._angles("elevation") == 0))
        self._keep_least("roll")
        # Theta and phi may only say where the gain was found, and then change with frequency.
        is_polar = self._used.keys() & {"theta", "phi"}
        if is_polar and len(np.unique(self._numbers("frequency"))) < len(self._chosen):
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
        every = self._rows.numbers(self._used.get(key))
        return every[self._chosen] if key in self._used else every[: len(self._chosen)]

    def _angles(self, key: str) -> Real:
        return (
            np.nan_to_num(self._numbers(key))
            if key in self._used
            else np.broadcast_to(0.0, len(self._chosen))
        )

    def words(self, key: str) -> Words:
        every = self._rows.words(self._used.get(key))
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
        if self._rows.states_unit(self._used["frequency"]) and frequency_hz.any():
            self._keep(frequency_hz != 0)  # As solvers write.
            frequency_hz = frequency_hz[frequency_hz != 0]
        is_possible = (frequency_hz >= units.LEAST_HZ) & (frequency_hz <= units.MOST_HZ)
        self.refuse_any(~is_possible, IMPOSSIBLE_FREQUENCY, frequency_hz)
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

    def gain_dbi(self, frequency_hz: Real, *, needed: bool) -> Real:
        gain_dbi = self._numbers("gain")
        if "gain" in self._used:
            gain_dbi = in_dbi(gain_dbi, self._table.headings[self._used["gain"]], frequency_hz)
            if not (missing := np.isnan(gain_dbi)).all():
                self.refuse_any(missing, "gain is missing here, but given on other lines")
            elif needed:
                self.refuse_any(missing, "gain is missing here")
        self.refuse_any(np.abs(gain_dbi) > 200, "a gain of {:g} dBi is impossible", gain_dbi)
        return gain_dbi

    def uncertainties(self) -> list[Real]:
        columns = [self._numbers(key) for key in _UNCERTAINTIES]
        for each in columns:
            self.refuse_any(each < 0, "an uncertainty cannot be negative")
        return columns

    def once_each(self, frequency_hz: Real, columns: list[Real]) -> NDArray[np.intp]:
        """The rows by rising frequency. One that is given twice must have the same values."""
        order = np.argsort(frequency_hz, kind="stable")
        again = np.flatnonzero(np.diff(frequency_hz[order]) == 0)
        first, second = (
            np.array([each[order[at]] for each in columns]) for at in (again, again + 1)
        )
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
        text = f"{table.path}: {Frequencies(frequency_hz)}; {table.describe(self._used)}"
        if "gain" in self._used:
            text += f"; the gain is read as {unit_text(table.headings[self._used['gain']])}"
        if left:
            text += f"; passed over {left:,} rows of other antennas or angles, or with no result"
        return text
