"""One antenna's field by position and frequency, whichever reader or transform it came from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np

from rangectl.model.arrays import READ_VALUES, Indices, Mask, blocks
from rangectl.model.assumptions import Assumption
from rangectl.model.components import Copolar
from rangectl.model.findings import Finding, binding_codes, overruled_codes
from rangectl.model.flags import NO_INTERVAL, NO_VALUE, has_flag
from rangectl.model.frequencies import Frequencies
from rangectl.model.positions import Positions
from rangectl.model.quantities import BLANK, COLUMNS, LEVEL, Columns, Needs, repeated_columns
from rangectl.polarization.ellipse import Complex, Real, from_circular

ColumnReader = Callable[[str, Any, Any], Any]
"""This gives the values of a column at some positions and frequencies."""


class GainScale(StrEnum):
    """The scale says what a level of 0 dB stands for."""

    ISOTROPIC = "isotropic"
    STANDARD = "standard"
    """0 dB is the gain of a standard, which is not known."""
    RECEIVER = "receiver"
    """0 dB is a reading of 1, with no calibration."""
    DIRECTIVITY = "directivity"
    """0 dB is the antenna's mean level: another program gave its directivity, and not its gain."""
    UNKNOWN = "unknown"
    """Another program gave fields, and not the power that made them."""
    PEAK = "peak"
    """0 dB is the highest level at each frequency, because a finding spoils the gain."""

    @property
    def column(self) -> str:
        return "gain_dbi" if self is GainScale.ISOTROPIC else "relative_gain_db"

    @property
    def level(self) -> Needs:
        return Needs.GAIN if self is GainScale.ISOTROPIC else Needs.RELATIVE_GAIN


class Surface(StrEnum):
    """The field was taken on such a surface. Only a far field has figures, and can be judged."""

    FAR = "far"
    SPHERE = "sphere"
    PLANE = "plane"


def in_memory(columns: Columns) -> ColumnReader:
    return lambda name, positions, frequencies: columns[name][positions, frequencies]


@dataclass(frozen=True, eq=False)
class Field:
    """The values stay in `source`, so that a whole sphere need not fit in memory."""

    antenna: str
    frequency_hz: Real
    """The frequencies ascend; or are all NaN, from a file that does not state them."""
    positions: Positions
    measured: Mask
    copolar: Copolar
    scale: GainScale
    columns: tuple[str, ...] = ()
    """The field has these keys of `COLUMNS`. The source may lack those that repeat another."""
    source: ColumnReader = field(default=in_memory({}))
    assumed: tuple[Assumption, ...] = ()
    budget: Real | None = None
    """The 95% half-widths at the position nearest boresight are (term, quantity, frequency)."""
    findings: tuple[Finding, ...] = ()
    """A reader should know these things of where the field came from."""
    simulated: bool = False
    surface: Surface = Surface.FAR

    def __post_init__(self) -> None:
        more = [new for new, same in repeated_columns(self.copolar).items() if same in self.columns]
        object.__setattr__(self, "columns", tuple(dict.fromkeys([*self.columns, *more])))

    def __len__(self) -> int:
        return len(self.measured)

    @property
    def frequencies(self) -> Frequencies:
        return Frequencies(self.frequency_hz)

    @property
    def notes(self) -> tuple[str, ...]:
        """Return the words of the field's findings."""
        return tuple(map(str, self.findings))

    @property
    def overruled(self) -> tuple[str, ...]:
        """Return the codes of the findings that the user answers for."""
        return overruled_codes(self.findings)

    @property
    def emptied_by(self) -> tuple[str, ...]:
        """Return the codes of the findings for which results are left empty."""
        return binding_codes(self.findings)

    @property
    def has_polarization(self) -> bool:
        """Return whether more than the gain was measured."""
        return "right_db" in self.columns

    @property
    def theta_deg(self) -> Real:
        """Return the θ of each position, from 0 to 180."""
        return self.positions.theta_deg

    @property
    def phi_deg(self) -> Real:
        """Return the φ of each position, from 0 to 360."""
        return self.positions.direction_deg[1]

    def unit_of(self, column: str) -> str:
        """Return a column's unit, as HDF5 and xarray name it."""
        level = "dBi" if self.scale is GainScale.ISOTROPIC else "dB"
        return {LEVEL: level, "deg": "degree"}.get(unit := COLUMNS[column].unit, unit)

    def boresight(self) -> int:
        """Return the measured position that is nearest to boresight."""
        return self.positions.nearest_boresight(self.measured)

    def read(
        self, column: str, positions: Any = slice(None), frequencies: Any = slice(None)
    ) -> Any:
        """Return a column. Each index is a number or a slice; one may be an ascending list."""
        stored = repeated_columns(self.copolar).get(column, column)
        return self.source(stored, positions, frequencies)

    def jones(self, positions: Any = slice(None), frequencies: Any = slice(None)) -> Complex:
        """Return the field on the Ludwig-3 x and y axes, scaled so that its power is the gain."""
        hands = []
        for hand in ("right", "left"):
            level_db = np.asarray(self.read(f"{hand}_db", positions, frequencies), float)
            phase = np.radians(self.read(f"{hand}_phase_deg", positions, frequencies), dtype=float)
            hands.append(10 ** (level_db / 20) * np.exp(1j * phase))
        return from_circular(*hands)

    def gather(self, names: Iterable[str], rows: Indices, frequencies: Indices) -> Columns:
        """Return (row, frequency) of each column that it has. A row of −1 reads as not measured.

        `gain_db` is the gain on either scale, and so is `copolar_db` where only gain was measured.
        """
        gains = ["gain_db"] if self.has_polarization else ["gain_db", "copolar_db"]
        stored = dict.fromkeys(gains, self.scale.column)
        shape = len(rows), len(frequencies)
        columns: Columns = {
            name: np.full(shape, BLANK.get(name, np.float32("nan")))
            for name in names
            if stored.get(name, name) in self.columns
        }
        band = slice(int(np.min(frequencies)), int(np.max(frequencies)) + 1)
        if band.stop - band.start > len(self.frequency_hz) / 4:
            band = slice(0, len(self.frequency_hz))  # A file gives whole rows much faster.
        for block in blocks(len(self), band.stop - band.start, READ_VALUES):
            if (wanted := np.flatnonzero((rows >= block.start) & (rows < block.stop))).size:
                first, last = int(rows[wanted].min()), int(rows[wanted].max())
                for name, values in columns.items():
                    read = self.read(stored.get(name, name), slice(first, last + 1), band)
                    values[wanted] = read[:, frequencies - band.start][rows[wanted] - first]
        return columns

    def holding(self, columns: Columns) -> Self:
        """Return it with these values, which are in memory."""
        return replace(self, columns=tuple(columns), source=in_memory(columns))

    def by_antenna(self, names: Sequence[str]) -> list[Self]:
        """Split a field whose rows are antennas. Its budget is that of the first."""
        whole, fields = self.loaded(np.arange(len(self.frequency_hz))), []
        for row, name in enumerate(names):
            own = whole.at_positions(np.array([row]))
            fields.append(replace(own, antenna=name, budget=None if row else self.budget))
        return fields

    def at_positions(self, rows: Indices) -> Self:
        """Return only these positions, which ascend. Nothing is read yet."""
        if len(rows) == len(self):
            return self

        def source(column: str, positions: Any, frequencies: Any) -> Any:
            wanted, band = rows[positions], np.arange(len(self.frequency_hz))[frequencies]
            values = self.gather([column], np.atleast_1d(wanted), np.atleast_1d(band))[column]
            return values.reshape(np.shape(wanted) + np.shape(band))[()]

        positions, measured = self.positions[rows], self.measured[rows]
        return replace(self, positions=positions, measured=measured, source=source, budget=None)

    def loaded(self, frequencies: Indices, names: Iterable[str] | None = None) -> Self:
        """Return these frequencies in memory, with the named columns that it has, or with all."""
        same = repeated_columns(self.copolar)
        stored = dict.fromkeys(same.get(each, each) for each in names or self.columns)
        rows = np.arange(len(self))
        columns = self.gather([each for each in stored if each in self.columns], rows, frequencies)
        budget = None if self.budget is None else self.budget[..., frequencies]
        part = replace(self, frequency_hz=self.frequency_hz[frequencies], budget=budget)
        return part.holding(columns)

    def to_xarray(self) -> Any:
        """Return an `xarray.Dataset` of every column, and of the complex `e_theta` and `e_phi`."""
        from rangectl.model.dataset import to_dataset

        return to_dataset(self)


Blocks = Iterable[tuple[slice, Columns]]
"""Each block has the columns of some rows. They come from the first row to the last."""
Keep = Callable[[Field, Blocks], Field]
"""This fills a field that has no values yet. Its caller chooses whether in memory or in a file.

A second call replaces the values, and may read the first ones as it goes."""


def keep_in_memory(outline: Field, parts: Blocks) -> Field:
    each = [columns for _, columns in parts]
    return outline.holding({name: np.concatenate([e[name] for e in each]) for name in each[0]})


def highest(field: Field, column: str, without: int = NO_VALUE | NO_INTERVAL) -> Real:
    """Return by frequency the highest value that is `without` these flags, or NaN if none is."""
    peaks = []
    for rows in blocks(len(field), len(field.frequency_hz), READ_VALUES):
        is_flagged = has_flag(field.read("flags", rows), without)
        peaks.append(np.fmax.reduce(np.where(is_flagged, np.nan, field.read(column, rows))))
    return np.asarray(np.fmax.reduce(peaks), float)
