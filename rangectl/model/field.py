"""One antenna's far field, by direction and frequency, whatever it came from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.model.arrays import READ_VALUES, Indices, blocks
from rangectl.model.assumptions import Assumption
from rangectl.model.columns import Columns, Copolar, intended_columns
from rangectl.model.findings import Finding
from rangectl.model.flags import Flag
from rangectl.model.frequencies import Frequencies
from rangectl.model.positions import Positions
from rangectl.polarization.ellipse import NO_SENSE, Complex, Real, from_circular

ColumnReader = Callable[[str, Any, Any], Any]
"""Gives the values of a column at some positions and frequencies."""

_BLANK = {
    "flags": np.uint16(Flag.not_measured),
    "sense": np.int8(NO_SENSE),
    "largest_term": np.int8(-1),
}


class GainScale(StrEnum):
    """What 0 dB is."""

    ISOTROPIC = "isotropic"
    STANDARD = "standard"
    """The gain of a standard, which is not known."""
    RECEIVER = "receiver"
    """A reading of 1, with no calibration."""
    DIRECTIVITY = "directivity"
    """The antenna's own mean level: another program gave its directivity, and not its gain."""
    UNKNOWN = "unknown"
    """Another program gave fields, and not the power that made them."""

    @property
    def column(self) -> str:
        return "gain_dbi" if self is GainScale.ISOTROPIC else "relative_gain_db"


def in_memory(columns: Columns) -> ColumnReader:
    return lambda name, positions, frequencies: columns[name][positions, frequencies]


@dataclass(frozen=True, eq=False)
class Field:
    """The values stay in `source`, so that a whole sphere need not fit in memory."""

    antenna: str
    frequency_hz: Real
    """Ascending; or all NaN, from a file that does not state them."""
    positions: Positions
    measured: NDArray[np.bool]
    copolar: Copolar
    scale: GainScale
    columns: tuple[str, ...]
    """Those of `COLUMNS` that it has. The source need not have the intended polarization's."""
    source: ColumnReader
    assumed: tuple[Assumption, ...] = ()
    budget: Real | None = None
    """(term, quantity, frequency): 95% half-widths at the position nearest boresight. The last
    terms, for echoes and motion, may be left off."""
    findings: tuple[Finding, ...] = ()
    """What a reader should know of where it came from."""
    simulated: bool = False

    def __post_init__(self) -> None:
        more = [new for new, same in intended_columns(self.copolar).items() if same in self.columns]
        object.__setattr__(self, "columns", tuple(dict.fromkeys([*self.columns, *more])))

    def __len__(self) -> int:
        return len(self.measured)

    @property
    def angles_deg(self) -> Real:
        return self.positions.angles_deg

    @property
    def stack(self) -> str:
        return self.positions.stack

    @property
    def frequencies(self) -> Frequencies:
        return Frequencies(self.frequency_hz)

    @property
    def notes(self) -> tuple[str, ...]:
        """The words of its findings."""
        return tuple(map(str, self.findings))

    @property
    def has_polarization(self) -> bool:
        """False where only gain was measured."""
        return "right_db" in self.columns

    @property
    def has_frequencies(self) -> bool:
        return not np.isnan(self.frequency_hz[0])

    @property
    def theta_deg(self) -> Real:
        """Of each position, from 0 to 180."""
        return self.positions.direction_deg[0]

    @property
    def phi_deg(self) -> Real:
        """Of each position, from 0 to 360."""
        return self.positions.direction_deg[1]

    def boresight(self) -> int:
        return self.positions.nearest_boresight(self.measured)

    def read(
        self, column: str, positions: Any = slice(None), frequencies: Any = slice(None)
    ) -> Any:
        """Each index is a number, a slice or, for one of the two, an ascending list."""
        return self.source(
            intended_columns(self.copolar).get(column, column), positions, frequencies
        )

    def jones(self, positions: Any = slice(None), frequencies: Any = slice(None)) -> Complex:
        """The field on the Ludwig-3 x and y axes, scaled so that its power is the gain."""
        hands = []
        for hand in ("right", "left"):
            level_db = np.asarray(self.read(f"{hand}_db", positions, frequencies), float)
            phase = np.radians(self.read(f"{hand}_phase_deg", positions, frequencies), dtype=float)
            hands.append(10 ** (level_db / 20) * np.exp(1j * phase))
        return from_circular(*hands)

    def gather(self, names: Iterable[str], rows: Indices, frequencies: Indices) -> Columns:
        """(row, frequency) of each column that it has. A row of −1 reads as not measured.

        `gain_db` is the gain on either scale, and so is `copolar_db` where only gain was measured.
        """
        gains = ["gain_db"] if self.has_polarization else ["gain_db", "copolar_db"]
        stored = dict.fromkeys(gains, self.scale.column)
        shape = len(rows), len(frequencies)
        columns: Columns = {
            name: np.full(shape, _BLANK.get(name, np.float32("nan")))
            for name in names
            if stored.get(name, name) in self.columns
        }
        band = slice(int(np.min(frequencies)), int(np.max(frequencies)) + 1)
        for block in blocks(len(self), band.stop - band.start, READ_VALUES):
            if (wanted := np.flatnonzero((rows >= block.start) & (rows < block.stop))).size:
                first, last = int(rows[wanted].min()), int(rows[wanted].max())
                for name, values in columns.items():
                    read = self.read(stored.get(name, name), slice(first, last + 1), band)
                    values[wanted] = read[np.ix_(rows[wanted] - first, frequencies - band.start)]
        return columns

    def at_positions(self, rows: Indices) -> "Field":
        """These alone, which ascend. Nothing is read yet."""
        if len(rows) == len(self):
            return self

        def source(column: str, positions: Any, frequencies: Any) -> Any:
            wanted, band = rows[positions], np.arange(len(self.frequency_hz))[frequencies]
            values = self.gather([column], np.atleast_1d(wanted), np.atleast_1d(band))[column]
            return values.reshape(np.shape(wanted) + np.shape(band))[()]

        positions, measured = self.positions[rows], self.measured[rows]
        return replace(self, positions=positions, measured=measured, source=source, budget=None)

    def loaded(self, frequencies: Indices, names: Iterable[str] | None = None) -> "Field":
        """These frequencies, in memory. `names` are the columns to keep, of those that it has."""
        same = intended_columns(self.copolar)
        stored = dict.fromkeys(same.get(each, each) for each in names or self.columns)
        rows = np.arange(len(self))
        columns = self.gather([each for each in stored if each in self.columns], rows, frequencies)
        return replace(
            self,
            frequency_hz=self.frequency_hz[frequencies],
            columns=tuple(columns),
            source=in_memory(columns),
            budget=None if self.budget is None else self.budget[..., frequencies],
        )

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` of every column, and of the complex `e_theta` and `e_phi`."""
        from rangectl.model.dataset import to_dataset

        return to_dataset(self)
