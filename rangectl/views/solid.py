"""A pattern in three dimensions, for the page's scripts: a surface, or else its cuts as curves."""

import numpy as np

from rangectl.analysis.figures.levels import usable
from rangectl.model.arrays import Indices
from rangectl.model.axes import ROLL
from rangectl.model.cuts import Cut, principal_cuts
from rangectl.model.field import Field
from rangectl.model.gaps import angle_gaps, is_closed
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import unit_vectors
from rangectl.views.packing import Json, middle, pack, pack_coarsely, spread

_MOST_ALONG_AN_AXIS, _MOST_ON_A_CURVE = 91, 361
_MOST_VALUES, _MOST_FREQUENCIES = 100_000, 41


def _along(angle_deg: Real, most: int, keep: Indices) -> Indices:
    """Indices in drawing order, with −1 in each gap, and the first again to close a turn."""
    kept = spread(len(angle_deg), most, keep)
    after_gaps = np.searchsorted(kept, np.flatnonzero(angle_gaps(angle_deg)) + 1)
    closing = kept[: int(is_closed(angle_deg) and np.ptp(angle_deg) < 360)]
    return np.concatenate([np.insert(kept, after_gaps, -1), closing])


def _meshes(far_field: Field, cuts: list[Cut], peak: int) -> list[Indices]:
    """Positions as (row, column), with −1 for none. A curve has one row."""
    if grids := far_field.positions.grids:
        grid = next((each for each in grids if peak in each.rows), grids[0])
        of_peak = np.nonzero(grid.rows == peak)
        up, across = (
            _along(angles, _MOST_ALONG_AN_AXIS, at)
            for angles, at in zip((grid.y_deg, grid.x_deg), of_peak, strict=True)
        )
        return [np.pad(grid.rows, (0, 1), constant_values=-1)[np.ix_(up, across)]]
    pointing = [each for each in cuts if each.axis != ROLL]
    return [
        np.r_[cut.rows, -1][
            _along(cut.angle_deg, _MOST_ON_A_CURVE, np.flatnonzero(cut.rows == peak))
        ][None]
        for cut in principal_cuts(pointing, far_field.angles_deg[peak])
    ]


def solid_figure(far_field: Field, cuts: list[Cut], peak: int, thinned: list[str]) -> Json | None:
    meshes = _meshes(far_field, cuts, peak)
    if not meshes or (len(meshes) == 1 and len(meshes[0]) == 1):
        return None
    rows, count = np.concatenate([each.ravel() for each in meshes]), len(far_field.frequency_hz)
    room = int(np.clip(_MOST_VALUES // len(rows), 3, _MOST_FREQUENCIES))
    kept = spread(count, room, [middle(far_field.frequency_hz)])
    if len(kept) < count or (len(meshes) == 1 and len(rows) < len(far_field)):
        thinned.append(
            f"The 3D pattern is at {len(kept):,} of {count:,} frequencies, with at most "
            f"{_MOST_ALONG_AN_AXIS} angles along each axis of a surface."
        )
    columns = far_field.gather(("gain_db", "flags"), rows, kept)
    toward = unit_vectors(far_field.theta_deg[rows], far_field.phi_deg[rows])[0]
    return {
        "frequency_hz": far_field.frequency_hz[kept].tolist(),
        "shapes": [list(each.shape) for each in meshes],
        "toward": pack(toward),
        "gain_db": pack_coarsely(usable(columns["gain_db"], columns["flags"])),
    }
