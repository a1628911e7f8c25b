"""The positioner's angles in a table, under its axes' names or as theta and phi."""

import numpy as np

from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table
from rangectl.model.axes import AXES, POLAR_AXES
from rangectl.polarization.ellipse import Real

MOST_DEG = 3600


def axis_places(table: Table) -> dict[str, int]:
    """Return the column of each axis that has one. Theta is azimuth, and phi is roll."""
    places, polar = table.places(AXES), table.places(POLAR_AXES)
    if len(places) == len(AXES) or not polar:
        return places
    titles = " and ".join(repr(table.titles[at]) for at in (places | polar).values())
    stated = {key for key, at in places.items() if table.headings[at].rank < 0}
    is_clear = "theta" in polar or "azimuth" in stated
    if not is_clear or places.keys() - {"roll", *stated} or ("roll" in places and "phi" in polar):
        raise table.refuse(
            f"it is not clear which axis is meant by {titles}. Theta is taken as azimuth, and "
            "beside it phi as roll; otherwise name the axes: azimuth, elevation and roll"
        )
    return {POLAR_AXES[key]: at for key, at in polar.items()} | places


def read_angles(rows: Rows, places: dict[str, int]) -> Real:
    """Return the angles as (row, axis). An axis with no column stays at 0."""
    angles_deg = np.zeros((len(rows), len(AXES)))
    for axis, name in enumerate(AXES):
        if name in places:
            values = angles_deg[:, axis] = rows.needed(places[name]) + 0.0
            why = f"{name}: {{:g}} is impossible: it is beyond ten turns"
            rows.refuse_any(np.abs(values) > MOST_DEG, why, values)
    return angles_deg
