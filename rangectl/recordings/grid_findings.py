"""Recorded positions that are missing from an even grid, stand twice in it, or are in radians."""

from collections.abc import Iterator

import numpy as np

from rangectl.model.axes import AZIMUTH, ELEVATION, POINTING, ROLL
from rangectl.model.findings import EVERYTHING, Finding, note, warning
from rangectl.model.gaps import in_one_piece
from rangectl.model.positions import Positions, position_text
from rangectl.model.words import and_more
from rangectl.polarization.ellipse import Real
from rangectl.recordings.recording import distinct_rows

_MOSTLY = 0.6
"""Positions form a grid if they fill this share of it."""


def grid_findings(positions: Positions) -> Iterator[Finding]:
    for axis, each in zip(POINTING, positions.angles_deg.T, strict=True):
        if _look_like_radians(np.unique(each)):
            words = (
                f"the {axis.name} angles look like radians, and were taken as degrees. If so, name "
                f"their column with (rad), as in `columns: {{{axis.name}: Angle (rad)}}`"
            )
            yield warning("angles-like-radians", words, *EVERYTHING)
    # As channels of their own, positions that are nearly the same become one.
    meant = Positions.imported(
        positions.values, axes=positions.axes, channel=np.arange(len(positions))
    )
    first, index = distinct_rows([*meant.values.T])
    if 0 < len(twice := first[np.bincount(index) > 1]) < len(first) / 2:
        names = and_more((f"({positions.text(each)})" for each in twice), 6, len(twice))
        yield note(
            "position-twice",
            f"measured twice, at nearly the same angles, and both are kept: {names}",
        )
    if len(missing := _missing(meant[first])):
        texts = (position_text(dict(zip(positions.axes, each, strict=True))) for each in missing)
        names = and_more((f"({each})" for each in texts), 6, len(missing))
        yield warning("grid-hole", f"missing from a grid that is otherwise whole: {names}")


def _look_like_radians(values: Real) -> bool:
    """Tell whether angles are whole degrees once they are converted, and not round as they are."""
    is_small = len(values) > 2 and np.abs(values).max() <= 2 * np.pi + 0.01
    is_whole = np.allclose(np.degrees(values), np.degrees(values).round(), rtol=0, atol=0.05)
    return bool(is_small and is_whole and not np.allclose(values, values.round(2)))


def _missing(positions: Positions) -> Real:
    """Return the coordinates that a nearly whole grid lacks, as (position, axis)."""
    columns = [*map(in_one_piece, positions.angles_deg.T), *positions.values.T[len(POINTING) :]]
    # A few rolls, such as 0, 45, 90 and 180, are chosen one by one.
    axes = [_filled(np.unique(each), 5 if at == ROLL else 3) for at, each in enumerate(columns)]
    shape = [len(each) for each in axes]
    if not _MOSTLY <= len(positions) / np.prod(shape, dtype=float) < 1:
        return np.zeros(0)
    present = np.zeros(shape, bool)
    present[tuple(map(np.searchsorted, axes, columns))] = True
    if shape[ELEVATION] == 1 and shape[ROLL] > 2:
        # At a pole every roll looks the same way, so many scans take only one.
        present[(axes[AZIMUTH] % 180 == 0) & (present.reshape(len(present), -1).sum(1) == 1)] = True
    return np.stack([axis[at] for axis, at in zip(axes, np.nonzero(~present), strict=True)], 1)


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
