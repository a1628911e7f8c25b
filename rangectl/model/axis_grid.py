"""Positions that fill a grid in two of the positioner's axes."""

from dataclasses import dataclass

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.model.axes import AZIMUTH, ELEVATION, ROLL
from rangectl.model.cuts import LEAST_POINTS, rows_by_key
from rangectl.model.gaps import in_one_piece
from rangectl.polarization.ellipse import Real

_LEAST_FILL = 0.6


@dataclass(frozen=True, eq=False)
class AxisGrid:
    axes: tuple[int, int]
    """Across and up."""
    held_axis: int
    held_deg: float
    x_deg: Real
    y_deg: Real
    rows: Indices
    """(y, x); −1 where the scan has no position."""


def find_grids(angles_deg: Real) -> list[AxisGrid]:
    """One for each angle of the third axis; none if the positions do not fill a grid."""
    for x, y, third in (
        (AZIMUTH, ELEVATION, ROLL),
        (ROLL, AZIMUTH, ELEVATION),
        (ROLL, ELEVATION, AZIMUTH),
    ):
        grids = []
        for rows in rows_by_key(angles_deg[:, [third]], LEAST_POINTS**2 // 2):
            x_deg, across = np.unique(in_one_piece(angles_deg[rows, x]), return_inverse=True)
            y_deg, up = np.unique(in_one_piece(angles_deg[rows, y]), return_inverse=True)
            shape = len(y_deg), len(x_deg)
            if min(shape) >= LEAST_POINTS and len(rows) >= _LEAST_FILL * shape[0] * shape[1]:
                cells = np.full(shape, -1)
                cells[up, across] = rows
                held = float(angles_deg[rows[0], third])
                grids.append(AxisGrid((x, y), third, held, x_deg, y_deg, cells))
        if grids:
            return grids
    return []
