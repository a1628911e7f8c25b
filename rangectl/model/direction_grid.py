"""A scan's positions as a grid in θ and φ, and its fields on that grid. Nothing is interpolated."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rangectl.model.arrays import Indices, Mask, as_index, blocks
from rangectl.model.cuts import fill_grid
from rangectl.model.field import Field
from rangectl.model.flags import Flag, has_flag
from rangectl.model.positions import Positions
from rangectl.model.snapping import ROUNDING_DEG
from rangectl.model.units import frequency_text
from rangectl.polarization.ellipse import Complex, Real, rotate
from rangectl.polarization.frames import wrap_deg
from rangectl.system.errors import InputError

_FIELDS_AT_ONCE = 2_000_000
"""These are 32 MB. Results are stored by position, so each batch takes a pass through the file."""


class UnsuitableScan(InputError):
    """The scan's positions do not suit a format or a calculation."""


@dataclass(frozen=True, eq=False)
class DirectionGrid:
    theta_deg: Real
    phi_deg: Real
    positions: Indices
    """Each point (θ, φ) comes from this position."""
    turn_deg: Real
    """Each point's Ludwig-3 axes are turned this far from its position's, at the back pole only."""

    def part(self, thetas: Any = slice(None), phis: Any = slice(None)) -> "DirectionGrid":
        cells = (each[thetas][:, phis] for each in (self.positions, self.turn_deg))
        return DirectionGrid(self.theta_deg[thetas], self.phi_deg[phis], *cells)


def even_step(angles_deg: Real) -> float | None:
    """Return the step between two or more evenly spaced angles; otherwise None."""
    if len(angles_deg) < 2:
        return None
    even, step = np.linspace(angles_deg[0], angles_deg[-1], len(angles_deg), retstep=True)
    return float(step) if np.abs(angles_deg - even).max() <= ROUNDING_DEG / 10 else None


def valid_part(far_field: Field) -> Field:
    """Leave out what a scan short of the back pole cannot tell, for a format with no flags."""
    is_valid = ~has_flag(far_field.read("flags", frequencies=0), Flag.truncated)
    if not is_valid.any():
        raise UnsuitableScan("its scan stops so short that the far field holds nowhere")
    return far_field.at_positions(np.flatnonzero(is_valid))


def by_direction(far_field: Field) -> DirectionGrid:
    """Return the grid of θ from 0 to 180 and φ from 0 to 360, whichever axes led there."""
    return grid_of(far_field.positions, far_field.measured)


def as_scanned(far_field: Field) -> DirectionGrid:
    """Return the cuts as the axes made them: one through boresight runs on into negative θ."""
    positions = far_field.positions
    (azimuth, elevation, roll), (theta, phi) = positions.angles_deg.T, positions.direction_deg
    tipped = (azimuth == 0) & ((elevation != 0) | (elevation.any() and not azimuth.any()))
    theta = np.select([tipped, elevation == 0], [elevation, azimuth], theta)
    phi = np.select([tipped, elevation == 0], [roll + 90, roll], phi)
    theta = np.where(abs(theta) > 180, wrap_deg(theta), theta)
    return grid_of(positions, far_field.measured, theta, phi)


def grid_of(scan: Positions, measured: Mask, *direction_deg: Real) -> DirectionGrid:
    """Return the grid of the scan's own θ and φ, or of those that are given."""
    if not scan.is_one_place:
        raise UnsuitableScan("its positions differ in more than their angles")
    theta, phi = (each.round(6) + 0.0 for each in direction_deg or scan.direction_deg)
    phi = phi if direction_deg else phi % 360
    at_pole = theta % 180 == 0
    thetas, phis = np.unique(theta), np.unique(phi if at_pole.all() else phi[~at_pole])
    if np.count_nonzero(thetas % 180) * len(phis) > 2 * len(theta):
        raise UnsuitableScan(
            f"its {len(theta):,} positions are no grid in θ and φ: they lie at {len(thetas):,} "
            f"values of θ and {len(phis):,} of φ"
        )
    # Of several positions in one direction, the first that was measured is used.
    order = np.argsort(~measured, kind="stable")
    placed = order[np.isin(phi[order], phis)]
    positions = fill_grid(placed, (thetas, phis), (theta[placed], phi[placed]))
    turn_deg = np.zeros(positions.shape)
    for row in np.flatnonzero(thetas % 180 == 0):
        # A pole is one direction, so any position there serves every φ.
        positions[row, positions[row] < 0] = order[theta[order] == thetas[row]][0]
        if thetas[row]:
            turn_deg[row] = 2 * (phis - phi[positions[row]])
    if (positions < 0).any():
        row, column = np.argwhere(positions < 0)[0]
        raise UnsuitableScan(
            f"its positions leave holes in the grid of θ and φ, the first at θ {thetas[row]:g}°, "
            f"φ {phis[column]:g}°"
        )
    return DirectionGrid(thetas, phis, positions, turn_deg)


def fields(
    far_field: Field, grid: DirectionGrid, chosen: Indices
) -> Iterator[tuple[float, Complex]]:
    """Yield each frequency and its field (θ, φ, 2) on the Ludwig-3 axes, with gain as power."""
    step = max(_FIELDS_AT_ONCE // len(far_field), 1)
    stored = np.empty((min(step, len(chosen)), len(far_field), 2), np.complex64)
    turned = grid.turn_deg != 0
    for at in range(0, len(chosen), step):
        batch = chosen[at : at + step]
        for rows in blocks(len(far_field), len(batch)):
            with np.errstate(invalid="ignore"):
                stored[: len(batch), rows] = far_field.jones(rows, as_index(batch)).swapaxes(0, 1)
        for frequency_hz, jones in zip(far_field.frequency_hz[batch], stored, strict=False):
            field = jones[grid.positions].astype(np.complex128)
            if not np.isfinite(field).all():
                row, column, _ = np.argwhere(~np.isfinite(field))[0]
                raise UnsuitableScan(
                    f"there is no result at {frequency_text(frequency_hz)} for "
                    f"θ {grid.theta_deg[row]:g}°, φ {grid.phi_deg[column]:g}°; "
                    "leave that frequency out with --frequency"
                )
            field[turned] = rotate(field[turned], grid.turn_deg[turned])
            # A pole is measured once for each φ, and other programs expect those to agree.
            for pole_deg, turn_deg in ((0, 0 * grid.phi_deg), (180, 2 * grid.phi_deg)):
                if (pole := np.abs(grid.theta_deg) == pole_deg).any():
                    field[pole] = rotate(rotate(field[pole], -turn_deg).mean((0, 1)), turn_deg)
            yield float(frequency_hz), field
