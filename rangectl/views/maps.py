"""A scan's maps, for the page's scripts: grids where it has them, and else its directions."""

import math

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.model.axes import AXES
from rangectl.model.field import Field
from rangectl.model.gaps import angle_gaps
from rangectl.polarization.frames import direction_deg
from rangectl.views import wording
from rangectl.views.packing import Json, gap_ends, middle, pack_coarsely, spread

_MOST_VALUES = 730_000
_MOST_FREQUENCIES = 101
_MOST_CELLS = _MOST_VALUES // 6
_MOST_GRIDS = 4
_MOST_DIRECTIONS = 2000
_COLUMNS = ("copolar_db", "crosspolar_db", "axial_ratio_db", "tilt_deg", "sense", "flags")


def _grids(far_field: Field, thinned: list[str]) -> list[tuple[Json, Indices]]:
    every = far_field.positions.grids
    begun = [each for each in every if far_field.measured[each.rows[each.rows >= 0]].any()] or every
    grids = [begun[at] for at in spread(len(begun), _MOST_GRIDS)]
    if len(grids) < len(begun):
        thinned.append(f"{len(grids)} of {len(begun)} maps are offered.")
    maps = []
    for grid in grids:
        step = math.ceil(math.sqrt(grid.rows.size * len(grids) / _MOST_CELLS))
        if step > 1:
            thinned.append(f"Maps show one angle in {step} along each axis.")
        layout = {
            "name": f"{AXES[grid.held_axis]} {wording.degrees(grid.held_deg)}",
            "axes": [AXES[each] for each in grid.axes],
            "x_deg": grid.x_deg[::step].tolist(),
            "y_deg": grid.y_deg[::step].tolist(),
            "gaps": [gap_ends(each, angle_gaps(each)) for each in (grid.x_deg, grid.y_deg)],
        }
        maps.append((layout, grid.rows[::step, ::step].ravel()))
    return maps


def _directions(far_field: Field, thinned: list[str]) -> list[tuple[Json, Indices]]:
    """Seen from the probe, with the angle from boresight as the radius."""
    measured = np.flatnonzero(far_field.measured)
    rows = measured[spread(len(measured), _MOST_DIRECTIONS)]
    theta_deg, phi_deg = direction_deg(far_field.angles_deg[rows], far_field.stack)
    points = (theta_deg * np.exp(1j * np.radians(phi_deg))).round(3)
    apart = points - points[0]
    if np.linalg.matrix_rank(np.c_[apart.real, apart.imag], tol=0.1) < 2:
        return []  # All on one line: a cut shows that better.
    if len(rows) < len(measured):
        thinned.append(f"Maps show {len(rows):,} of {len(measured):,} positions.")
    layout = {
        "name": "directions",
        "places": [wording.place(each) for each in far_field.angles_deg[rows]],
        "x_deg": points.real.tolist(),
        "y_deg": points.imag.tolist(),
    }
    return [(layout, rows)]


def map_figures(
    far_field: Field, thinned: list[str], names: tuple[str, ...] = _COLUMNS
) -> Json | None:
    if not (maps := _grids(far_field, thinned) or _directions(far_field, thinned)):
        return None
    count, cells = len(far_field.frequency_hz), sum(len(rows) for _, rows in maps)
    room = int(np.clip(_MOST_VALUES // cells, 3, _MOST_FREQUENCIES))
    kept = spread(count, room, [middle(far_field.frequency_hz)])
    if len(kept) < count:
        thinned.append(f"Maps are at {len(kept):,} of {count:,} frequencies.")
    figures = [
        layout
        | {"columns": {n: pack_coarsely(v) for n, v in far_field.gather(names, rows, kept).items()}}
        for layout, rows in maps
    ]
    return {"frequency_hz": far_field.frequency_hz[kept].tolist(), "maps": figures}
