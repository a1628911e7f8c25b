"""Recorded positions that are missing from an even grid, or stand twice in it."""

from collections.abc import Iterator

import numpy as np

from rangectl.model.axes import AXES, POLAR_AXES
from rangectl.polarization.ellipse import Real
from rangectl.recordings.found_positions import nominal_angles, position_text

_MOSTLY = 0.6
_EVEN = 0.05
"""Of a step."""
_SHOWN = 6
_POLAR_NAMES = {axis: polar for polar, axis in POLAR_AXES.items()}


def grid_doubts(angles_deg: Real) -> Iterator[str]:
    nominal = np.stack([nominal_angles(each) for each in angles_deg.T], 1).round(6)
    distinct, first, counts = np.unique(nominal, axis=0, return_index=True, return_counts=True)
    if 0 < np.count_nonzero(counts > 1) < len(counts) / 2:
        twice = "; ".join(map(position_text, angles_deg[first[counts > 1]][:_SHOWN]))
        yield f"measured twice, at nearly the same angles, and both are kept: {twice}"
    for name, each in zip(AXES, angles_deg.T, strict=True):
        if _look_like_radians(np.unique(each)):
            yield (
                f"the {name} angles look like radians, and were taken as degrees. If so, add "
                f"(rad) to their title under `recorded`, as in `columns: {{{name}: "
                f"{_POLAR_NAMES.get(name, name).title()} (rad)}}`"
            )
    if missing := _missing(distinct):
        yield f"missing from a grid that is otherwise whole: {missing}"


def _look_like_radians(values: Real) -> bool:
    """Whole degrees once they are converted, and not round as they are."""
    if (
        len(values) < 3
        or np.abs(values).max() > 2 * np.pi + 0.01
        or np.allclose(values, values.round(2))
    ):
        return False
    return bool(np.abs(np.degrees(values) - np.degrees(values).round()).max() < 0.05)


def _missing(angles_deg: Real) -> str:
    angles_deg = np.stack([_unwrapped(each) for each in angles_deg.T], 1)
    # A few rolls, such as 0, 45, 90 and 180, are chosen one by one.
    axes = [
        _with_gaps_filled(np.unique(each), 5 if name == "roll" else 3)
        for name, each in zip(AXES, angles_deg.T, strict=True)
    ]
    shape = [len(each) for each in axes]
    if len(angles_deg) < _MOSTLY * np.prod(shape, dtype=float):
        return ""
    present = np.zeros(shape, bool)
    present[tuple(map(np.searchsorted, axes, angles_deg.T))] = True
    if shape[1] == 1 and shape[2] > 2:
        # At a pole every roll looks the same way, so many scans take only one.
        present[(axes[0] % 180 == 0) & (present.sum((1, 2)) == 1)] = True
    lacking = np.argwhere(~present)
    scanned = [name for name, count in zip(AXES, shape, strict=True) if count > 1]
    texts = [
        position_text(np.array([axis[at] for axis, at in zip(axes, each, strict=True)]), scanned)
        for each in lacking[:_SHOWN]
    ]
    more = [f"and {len(lacking) - _SHOWN:,} more"] if len(lacking) > _SHOWN else []
    return "; ".join(texts + more)


def _unwrapped(angles_deg: Real) -> Real:
    """A cut through boresight may be written as 300 … 350, 0 … 60."""
    values = np.unique(angles_deg)
    steps = np.diff(values)
    if len(steps) < 2 or values[0] < 0 or steps.max() <= max(3 * (360 - np.ptp(values)), 30):
        return angles_deg
    return np.where(angles_deg > values[steps.argmax()], angles_deg - 360, angles_deg)


def _with_gaps_filled(values: Real, fewest: int) -> Real:
    """A gap has the usual step beside it. Wider steps in a row, or at both ends, are meant."""
    steps = np.diff(values)
    if len(values) < fewest:
        return values
    step = np.median(steps[steps < 1.5 * steps.min()])
    multiples = (steps / step).round()
    wide = multiples > 1
    if (
        np.abs(steps / step - multiples).max() > _EVEN * multiples.max()
        or (wide[1:] & wide[:-1]).any()
        or (wide[0] and wide[-1])
        or multiples.sum() + 1 > len(values) / _MOSTLY
    ):
        return values
    between = (
        np.linspace(values[at], values[at + 1], int(multiples[at]) + 1)[1:-1].round(3)
        for at in np.flatnonzero(wide)
    )
    return np.sort(np.concatenate([values, *between]))
