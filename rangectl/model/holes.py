"""The positions that are missing from a grid which is otherwise whole."""

from dataclasses import replace

import numpy as np

from rangectl.model.axes import AZIMUTH, ELEVATION, POINTING, ROLL
from rangectl.model.gaps import in_one_piece
from rangectl.model.positions import Positions
from rangectl.polarization.ellipse import Real

_MOSTLY = 0.6
"""Positions form a grid if they fill this share of it."""


def as_meant(positions: Positions) -> Positions:
    """Return recorded positions, with those that are nearly the same made equal."""
    apart = np.arange(len(positions))
    return Positions.imported(positions.values, positions.stack, positions.axes, apart)


def missing_from_grid(recorded: Positions) -> Positions:
    """Return the positions that a nearly whole grid lacks."""
    positions = replace(recorded, values=np.unique(as_meant(recorded).values, axis=0))
    columns = [*map(in_one_piece, positions.angles_deg.T), *positions.values.T[len(POINTING) :]]
    # A few rolls, such as 0, 45, 90 and 180, are chosen one by one.
    axes = [_filled(np.unique(each), 5 if at == ROLL else 3) for at, each in enumerate(columns)]
    shape = [len(each) for each in axes]
    if not _MOSTLY <= len(positions) / np.prod(shape, dtype=float) < 1:
        return replace(recorded, values=recorded.values[:0])
    present = np.zeros(shape, bool)
    present[tuple(map(np.searchsorted, axes, columns))] = True
    if shape[ELEVATION] == 1 and shape[ROLL] > 2:
        # At a pole every roll looks the same way, so many scans take only one.
        present[(axes[AZIMUTH] % 180 == 0) & (present.reshape(len(present), -1).sum(1) == 1)] = True
    lacking = [axis[at] for axis, at in zip(axes, np.nonzero(~present), strict=True)]
    return replace(recorded, values=np.stack(lacking, 1))


def _filled(values: Real, fewest: int) -> Real:
    """Fill the holes in even steps. Wider steps in a row, or at both ends, are meant."""
    if len(values) < fewest:
        return values
    steps = np.diff(values)
    ratios = steps / np.median(steps[steps < 1.5 * steps.min()])
    counts, wide = np.r_[0, ratios.round().cumsum()], ratios.round() > 1
    is_even = np.abs(ratios - ratios.round()).max() <= 0.05 * ratios.round().max()
    is_meant = (wide & np.roll(wide, 1)).any() or counts[-1] + 1 > len(values) / _MOSTLY
    return (
        np.interp(np.arange(counts[-1] + 1), counts, values) if is_even and not is_meant else values
    )
