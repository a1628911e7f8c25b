"""What the title of a table's column means."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from rangectl.model import units
from rangectl.model.axes import POLAR_AXES, SCAN_AXES
from rangectl.polarization.ellipse import Real
from rangectl.system.text import plain_signs


@dataclass(frozen=True)
class Heading:
    key: str
    dimension: units.Dimension | None = None
    """A column of text has no dimension."""
    unit: str = ""
    """This is the unit that the title names, in lower case."""
    trace: str = ""
    """A magnitude or a phase belongs to this trace, such as S21."""
    rank: int = 0
    """Of two columns with one key, that of the lower rank is used."""

    def convert(self, values: Real) -> Real:
        """Return a column's bare numbers in the base unit."""
        return (self.dimension or units.COUNT).convert(values, self.unit)


HeadingOf = Callable[[str], Heading | None]


@dataclass(frozen=True)
class Column:
    names: tuple[str, ...]
    """A title may call it these: in lower case, with underscores and without its unit."""
    dimension: units.Dimension | None = None
    loose_names: tuple[str, ...] = ()
    """These serve where no column has one of the others. An empty one is the unit alone."""


FREQUENCY = Column(
    ("frequency", "freq", "f", "stimulus"),
    units.FREQUENCY,
    (
        *("", "frequencies", "frequenz", "fréquence", "frequence", "frecuencia", "frequenza"),
        *("test_frequency", "cal_frequency", "data_freq", "freq1", "fre", "frq"),
    ),
)
_SHORT_NAMES = {"azimuth": ("az",), "elevation": ("el",), "theta": ("θ", "ϑ"), "phi": ("φ", "ϕ")}
_LOOSE_NAMES = {"azimuth": ("azi", "az_angle"), "elevation": ("elev", "el_angle")}
AXIS_COLUMNS = {
    name: Column(
        (name, f"{name}_angle", *_SHORT_NAMES.get(name, ())),
        SCAN_AXES[POLAR_AXES.get(name, name)].dimension,
        _LOOSE_NAMES.get(name, ()),
    )
    for name in (*SCAN_AXES, *POLAR_AXES)
}


def words_of(title: str) -> list[str]:
    return re.findall(r"[^\W_]+|°", plain_signs(title).lower())


def without_unit(words: list[str], dimension: units.Dimension | None) -> tuple[str, str]:
    """Return the name and the unit in a title such as `Frequency in GHz`, or `FreqGHz`."""
    name = "_".join(words)
    for unit in sorted(dimension.scales if dimension else (), key=len, reverse=True):
        if name.endswith(unit):
            return name.removesuffix(unit).removesuffix("_").removesuffix("_in"), unit
    return name, ""


def by_names(columns: Mapping[str, Column]) -> HeadingOf:
    def heading_of(title: str) -> Heading | None:
        words = words_of(title)
        for key, column in columns.items() if words else ():
            for name, unit in (("_".join(words), ""), without_unit(words, column.dimension)):
                if name in column.names or name in column.loose_names:
                    return Heading(key, column.dimension, unit, rank=name not in column.names)
        return None

    return heading_of
