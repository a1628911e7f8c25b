"""The positioner's angles in a table, under its axes' names or as theta and phi."""

import numpy as np

from rangectl.parsing.rows import Real, Rows
from rangectl.parsing.table import Table

_AXES = ("azimuth", "elevation", "roll")
_MOST_DEG = 3600


def axis_places(table: Table) -> dict[str, int]:
    """The column of each axis that has one. With no elevation, θ is azimuth and φ is roll."""
    places, polar = table.places(_AXES), table.places(("theta", "phi"))
    if len(places) == len(_AXES) or not polar:
        return places
    titles = " and ".join(repr(table.titles[at]) for at in (places | polar).values())
    if "theta" not in polar or places.keys() - {"roll"} or ("roll" in places and "phi" in polar):
        raise table.refuse(
            f"it is not clear which axis is meant by {titles}. Theta is taken as azimuth, and "
            "beside it phi as roll; otherwise name the axes: azimuth, elevation and roll"
        )
    return {"azimuth": polar["theta"]} | places | ({"roll": polar["phi"]} if "phi" in polar else {})


def read_angles(rows: Rows, places: dict[str, int]) -> Real:
    """(row, 3). An axis with no column stays at 0."""
    angles_deg = np.zeros((len(rows), len(_AXES)))
    for axis, name in enumerate(_AXES):
        if name in places:
            values = angles_deg[:, axis] = rows.needed(places[name]) + 0.0
            why = f"{name}: {{:g}} is impossible: it is beyond ten turns"
            rows.refuse_any(np.abs(values) > _MOST_DEG, why, values)
    return angles_deg
