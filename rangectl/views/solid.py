"""A pattern in three dimensions, for the page's scripts: a surface, or else its cuts as curves."""

import numpy as np

from rangectl.analysis.figures.levels import usable
from rangectl.model.arrays import Indices
from rangectl.model.axes import ROLL
from rangectl.model.cuts import principal_cuts
from rangectl.model.field import Field
from rangectl.model.gaps import angle_gaps, is_closed
from rangectl.polarization.ellipse import Real
from rangectl.views.packing import Json, Thinned, pack

_PART = "The 3D pattern"
_MOST_ALONG_AN_AXIS, _MOST_ON_A_CURVE = 91, 361
_MOST_VALUES, _MOST_FREQUENCIES = 100_000, 41


def _meshes(field: Field, peak: int, thinned: Thinned) -> list[Indices]:
    """Return positions as (row, column), with −1 for none. A curve has one row."""

    def along(angle_deg: Real, most: int, keep: Indices) -> Indices:
        """Return indices in drawing order: −1 in each gap, and the first again to close a turn."""
        kept = thinned.choose(_PART, len(angle_deg), "angles", most, keep)
        after_gaps = np.searchsorted(kept, np.flatnonzero(angle_gaps(angle_deg)) + 1)
        closing = kept[: int(is_closed(angle_deg) and np.ptp(angle_deg) < 360)]
        return np.concatenate([np.insert(kept, after_gaps, -1), closing])

    if grids := field.positions.grids:
        grid = next((each for each in grids if peak in each.rows), grids[0])
        axes = zip((grid.y_deg, grid.x_deg), np.nonzero(grid.rows == peak), strict=True)
        kept = np.ix_(*(along(angles, _MOST_ALONG_AN_AXIS, at) for angles, at in axes))
        return [np.pad(grid.rows, (0, 1), constant_values=-1)[kept]]
    pointing, curves = [each for each in field.positions.cuts if each.axis != ROLL], []
    for cut in principal_cuts(pointing, field.positions.angles_deg[peak]):
        order = along(cut.angle_deg, _MOST_ON_A_CURVE, np.flatnonzero(cut.rows == peak))
        curves.append(np.r_[cut.rows, -1][order][None])
    return curves if len(curves) > 1 else []


def solid_figure(field: Field, peak: int, thinned: Thinned) -> Json | None:
    if not (meshes := _meshes(field, peak, thinned)):
        return None
    rows = np.concatenate([each.ravel() for each in meshes])
    room = min(_MOST_VALUES // len(rows), _MOST_FREQUENCIES)
    kept = thinned.frequencies(_PART, field.frequencies, room)
    columns = field.gather(("gain_db", "flags"), rows, kept)
    return {
        "frequency_hz": field.frequency_hz[kept].tolist(),
        "shapes": [list(each.shape) for each in meshes],
        "toward": pack(field.positions.toward[rows]),
        "gain_db": pack(usable(columns["gain_db"], columns["flags"]), coarsely=True),
    }
