"""What lies between the samples of a sweep or a cut: a step, or a stretch that was not measured."""

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.model.snapping import SLACK_DEG, is_new_angle
from rangectl.polarization.ellipse import Real

_GAP_STEPS, _GAP_BETWEEN_EVEN_STEPS, _GAP_TO_A_SPOT_STEPS = 3.0, 1.5, 5.0
_ALIKE = 0.01


def _beside(steps: Real) -> tuple[Real, Mask]:
    """Return the step before and the step after each, and whether those run on evenly."""
    padded = np.concatenate([[np.nan] * 2, steps, [np.nan] * 2])
    near, far = np.array([padded[1:-3], padded[3:-1]]), np.array([padded[:-4], padded[4:]])
    return near, np.abs(near - far) <= _ALIKE * near


def step_gaps(steps: Real) -> Mask:
    """Mark each step that is much longer than those beside it."""
    near, even = _beside(steps)
    most = np.where(even.all(0), _GAP_BETWEEN_EVEN_STEPS, _GAP_STEPS)
    return np.asarray(steps > most * np.fmax(*near) * (1 + 1e-9))


def frequency_gaps(frequency_hz: Real) -> Mask:
    """Mark each step that is a gap, as between two segments, or before a spot frequency."""
    steps = np.diff(frequency_hz)
    near, even = _beside(steps)
    runs_on = (even & (near >= steps / _GAP_BETWEEN_EVEN_STEPS)).any(0)
    to_a_spot = (even & (steps > _GAP_TO_A_SPOT_STEPS * near)).any(0) & ~runs_on
    return np.asarray(step_gaps(steps) | to_a_spot)


def angle_gaps(angle_deg: Real) -> Mask:
    """Mark each step between ascending angles that is a gap."""
    steps, is_step = np.diff(angle_deg), is_new_angle(angle_deg)[1:]
    gaps = np.asarray(steps > 180)
    gaps[is_step] |= step_gaps(steps[is_step])
    return gaps


def is_closed(angle_deg: Real) -> bool:
    """Tell whether ascending angles go round from the last to the first in a usual step."""
    steps = np.diff(angle_deg)[~angle_gaps(angle_deg)]
    return len(steps) > 1 and bool(360 - np.ptp(angle_deg) <= steps.max() * (1 + _ALIKE))


def in_one_piece(angle_deg: Real) -> Real:
    """Turn angles so that their widest gap lies outside them: 320°, 0° and 40° begin at −40°."""
    ascending = np.unique(angle_deg)
    steps = np.diff(ascending) * angle_gaps(ascending)
    if not steps.any() or not 0 <= 360 - np.ptp(ascending) < steps.max():
        return angle_deg
    turned = np.where(angle_deg > ascending[steps.argmax()], angle_deg - 360, angle_deg)
    return turned + 360 if turned.max() + turned.min() < -360 + SLACK_DEG else turned


def scanned_arcs(angle_deg: Real) -> list[tuple[float, float]]:
    """Return the unbroken arcs that these angles cover. A whole turn is 360° or more."""
    ascending = np.unique(in_one_piece(angle_deg))
    parts = np.split(ascending, np.flatnonzero(angle_gaps(ascending)) + 1)
    arcs = [(float(each[0]), float(each[-1])) for each in parts]
    if not is_closed(ascending):
        return arcs
    return [*arcs[1:-1], (arcs[-1][0], arcs[0][1] + 360)]


def with_breaks(values: Real, gaps: Mask) -> Real:
    """Return the values with a NaN in each gap of the last axis."""
    return np.insert(values.astype(float), np.flatnonzero(gaps) + 1, np.nan, axis=-1)
