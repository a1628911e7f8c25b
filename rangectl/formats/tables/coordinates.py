"""The positions in a table, under the axes' names or as theta and phi."""

import numpy as np

from rangectl.formats.tables.radians import from_radians
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table
from rangectl.model import units
from rangectl.model.axes import AXES, POLAR_AXES, SCAN_AXES
from rangectl.polarization.ellipse import Real

FARTHEST = 3600
"""No axis goes beyond this, in its own unit. For an angle it is ten turns."""


def axis_places(table: Table) -> dict[str, int]:
    """Return the column of each axis that has one. Theta is azimuth, and phi is roll."""
    places, polar = table.places(SCAN_AXES), table.places(POLAR_AXES)
    if len(angles := table.places(AXES)) == len(AXES) or not polar:
        return places
    titles = " and ".join(repr(table.titles[at]) for at in (angles | polar).values())
    stated = {key for key, at in places.items() if table.headings[at].rank < 0}
    is_clear = "theta" in polar or "azimuth" in stated
    if not is_clear or angles.keys() - {"roll", *stated} or ("roll" in places and "phi" in polar):
        raise table.refuse(
            f"it is not clear which axis is meant by {titles}. Theta is taken as azimuth, and "
            "beside it phi as roll; otherwise name the axes: azimuth, elevation and roll"
        )
    return {POLAR_AXES[key]: at for key, at in polar.items()} | places


def read_coordinates(rows: Rows, places: dict[str, int]) -> dict[str, Real]:
    """Return the columns that `axis_places` found, each in its axis's unit."""
    columns = {name: rows.needed(at) + 0.0 for name, at in places.items()}
    for name, values in columns.items():
        rows.refuse_any(np.abs(values) > FARTHEST, f"{name}: {{:g}} is impossible", values)
        if rows.table.headings[places[name]].unit.startswith("rad"):
            why = f"{name}: {{:g}} rad is more than two turns; check the unit in the title"
            rows.refuse_any(np.abs(values) > 721, why, radians := np.radians(values))
            columns[name] = from_radians(radians)
    return columns


def parse_coordinate(text: str, axis: str, unit: str) -> float:
    """Return one value along an axis, or raise ValueError. A bare number is in `unit`."""
    if abs(value := units.parse_quantity(text, SCAN_AXES[axis].dimension, bare=unit)) > FARTHEST:
        raise ValueError(f"{value:g} is impossible")
    return value
