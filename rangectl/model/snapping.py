"""Snapping angles that were recorded as read back onto the angles that were meant."""

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.polarization.ellipse import Real

SAME_ANGLE_DEG = 0.2
"""Recorded angles this near to each other are the same. After snapping, only equal ones are."""
ROUNDING_DEG = 0.01
"""Two files, or two calculations, may give one angle this differently."""
SLACK_DEG = 1e-6
"""Equal angles differ by no more than this after arithmetic."""


def is_new_angle(ascending_deg: Real) -> Mask:
    """Mark each angle that is not the one before it, read again. Snapping keeps such repeats."""
    steps = ascending_deg - np.append(-np.inf, ascending_deg[:-1])
    is_new = steps > SAME_ANGLE_DEG - SLACK_DEG
    scatter = ascending_deg[np.append(is_new[1:], True)] - ascending_deg[is_new]
    return np.asarray(is_new if scatter.max() <= 2 * SAME_ANGLE_DEG else steps > SLACK_DEG)


def _roundest(low: float, high: float) -> float:
    middle = (low + high) / 2
    return next((r for n in range(7) if low <= (r := round(middle, n)) <= high), middle) + 0.0


def _snapped_axis(angle_deg: Real) -> Real:
    angles, index = np.unique(angle_deg, return_inverse=True)
    is_first = np.diff(angles, prepend=-np.inf) > SAME_ANGLE_DEG
    lows, highs = angles[is_first], angles[np.roll(is_first, -1)]
    # A wider group is a scan in fine steps.
    is_scatter = highs - lows <= 2 * SAME_ANGLE_DEG
    if not (scatter := (highs - lows)[is_scatter].max(initial=0)):
        return angle_deg
    middles = (lows + highs) / 2
    meant = np.array(
        [_roundest(each - scatter / 2, each + scatter / 2) for each in middles.tolist()]
    )
    if len(meant) > 2 and (to_a_turn := round(360 / np.diff(middles).mean())):
        first = _roundest(middles[0] - scatter, middles[0] + scatter)
        even = (first + np.arange(len(meant)) * 360 / to_a_turn).round(9)
        meant = even if np.abs(even - middles).max() <= scatter else meant
    group = (np.cumsum(is_first) - 1)[index]
    return np.where(is_scatter[group], meant[group], angle_deg)


def _sharing(values: Real) -> np.ndarray:
    """Return for each row how many rows are equal to it."""
    _, index, counts = np.unique(values, axis=0, return_inverse=True, return_counts=True)
    return np.asarray(counts[index.ravel()])


def snapped(angles_deg: Real, labels: Real) -> Real:
    """Return (position, axis) without its scatter. Rows with equal `labels` never become one."""
    meant_deg = np.stack([_snapped_axis(each) for each in angles_deg.T], axis=-1)
    if (meant_deg == angles_deg).all():
        return angles_deg
    merged = _sharing(np.c_[meant_deg, labels]) > _sharing(np.c_[angles_deg, labels])
    return np.where(merged[:, None], angles_deg, meant_deg)
