"""A scan's maps, for the page's scripts: grids where it has them, and else its directions."""

import math
from collections.abc import Iterator

import numpy as np

from rangectl.model.arrays import Indices
from rangectl.model.field import Field
from rangectl.model.gaps import angle_gaps
from rangectl.views.packing import Json, Thinned, every_nth, gap_ends, pack_each
from rangectl.views.wording import place, with_minus_signs

_MOST_VALUES, _MOST_FREQUENCIES, _MOST_GRIDS, _MOST_DIRECTIONS = 730_000, 101, 4, 2000
_MOST_CELLS = _MOST_VALUES // 6
_COLUMNS = ("copolar_db", "crosspolar_db", "axial_ratio_db", "tilt_deg", "sense", "flags")


def _grids(field: Field, thinned: Thinned) -> Iterator[tuple[Json, Indices]]:
    every, axes = field.positions.grids, field.positions.axes
    begun = [each for each in every if field.measured[each.rows[each.rows >= 0]].any()] or every
    grids = [begun[at] for at in thinned.choose("Maps", len(begun), "grids", _MOST_GRIDS)]
    for grid in grids:
        step = math.ceil(math.sqrt(grid.rows.size * len(grids) / _MOST_CELLS))
        rows, held = grid.rows[::step, ::step].ravel(), axes[grid.held_axis]
        thinned.record("Maps", len(rows), grid.rows.size, "cells")
        layout = {
            "name": with_minus_signs(
                f"{held.name} {held.text(grid.held_deg)} {grid.offset}".strip()
            ),
            "axes": [axes[each].name for each in grid.axes],
            "x_deg": grid.x_deg[::step].tolist(),
            "y_deg": grid.y_deg[::step].tolist(),
            "gaps": [gap_ends(each, angle_gaps(each)) for each in (grid.x_deg, grid.y_deg)],
        }
        yield layout, rows


def _directions(field: Field, thinned: Thinned) -> Iterator[tuple[Json, Indices]]:
    """Yield the positions as seen from the probe, with the angle from boresight as the radius."""
    measured = np.flatnonzero(field.measured)
    rows = measured[every_nth(len(measured), _MOST_DIRECTIONS)]
    points = (field.theta_deg[rows] * np.exp(1j * np.radians(field.phi_deg[rows]))).round(3)
    apart = points - points[0]
    # If they all lie on one line, a cut shows them better.
    if np.linalg.matrix_rank(np.c_[apart.real, apart.imag], tol=0.1) == 2:
        thinned.record("Maps", len(rows), len(measured), "positions")
        layout = {"name": "directions", "places": [place(field.positions, each) for each in rows]}
        yield layout | {"x_deg": points.real.tolist(), "y_deg": points.imag.tolist()}, rows


def map_figures(field: Field, thinned: Thinned, names: tuple[str, ...] = _COLUMNS) -> Json | None:
    if not (maps := [*_grids(field, thinned)] or [*_directions(field, thinned)]):
        return None
    room = min(_MOST_VALUES // sum(len(rows) for _, rows in maps), _MOST_FREQUENCIES)
    kept = thinned.frequencies("Maps", field.frequencies, room)
    figures = [
        layout | {"columns": pack_each(field.gather(names, rows, kept), coarsely=True)}
        for layout, rows in maps
    ]
    return {"frequency_hz": field.frequency_hz[kept].tolist(), "maps": figures}
