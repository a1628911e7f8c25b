"""What lies between the samples of a sweep or a cut: a step, or a stretch that was not measured."""

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.polarization.ellipse import Real

_GAP_STEPS, _GAP_BETWEEN_EVEN_STEPS, _GAP_TO_A_SPOT_STEPS = 3.0, 1.5, 5.0
_ALIKE = 0.01
_SAME_ANGLE_DEG, _WIDEST_SCATTER_DEG = 0.2, 0.5
"""Recorded angles may be those read back, and so differ a little from one row to the next."""


def _beside(steps: Real) -> tuple[Real, Mask]:
    """(2, step): the step before and the step after each, and whether those run on evenly."""
    padded = np.pad(steps, 2, constant_values=np.nan)
    near, far = np.array([padded[1:-3], padded[3:-1]]), np.array([padded[:-4], padded[4:]])
    return near, np.abs(near - far) <= _ALIKE * near


def _gaps(steps: Real) -> Mask:
    near, even = _beside(steps)
    most = np.where(even.all(0), _GAP_BETWEEN_EVEN_STEPS, _GAP_STEPS)
    return np.asarray(steps > most * np.fmax(*near) * (1 + 1e-9))


def frequency_gaps(frequency_hz: Real) -> Mask:
    """For each step: whether it is a gap, as between two segments, or before a spot frequency."""
    steps = np.diff(frequency_hz)
    near, even = _beside(steps)
    runs_on = (even & (near >= steps / _GAP_BETWEEN_EVEN_STEPS)).any(0)
    to_a_spot = (even & (steps > _GAP_TO_A_SPOT_STEPS * near)).any(0) & ~runs_on
    return np.asarray(_gaps(steps) | to_a_spot)


def angle_gaps(angle_deg: Real) -> Mask:
    """The same, for ascending angles."""
    steps, gaps = np.diff(angle_deg), np.zeros(len(angle_deg) - 1, bool)
    apart = steps > _SAME_ANGLE_DEG
    firsts, lasts = angle_deg[np.append(True, apart)], angle_deg[np.append(apart, True)]
    if (lasts - firsts).max() > _WIDEST_SCATTER_DEG:
        apart[:] = True
    gaps[apart] = _gaps(steps[apart])
    return np.asarray(gaps | (steps > 180))


def is_closed(angle_deg: Real) -> bool:
    """Whether ascending angles go on round from the last to the first, in a step like the rest."""
    steps = np.diff(angle_deg)[~angle_gaps(angle_deg)]
    return len(steps) > 1 and bool(360 - np.ptp(angle_deg) <= steps.max() * (1 + _ALIKE))


def in_one_piece(angle_deg: Real) -> Real:
    """The same directions, with the widest gap outside them: 320°, 0° and 40° begin at −40°."""
    ascending = np.unique(angle_deg)
    steps = np.diff(ascending) * angle_gaps(ascending)
    if not steps.any() or not 0 <= 360 - np.ptp(ascending) < steps.max():
        return angle_deg
    turned = np.where(angle_deg > ascending[steps.argmax()], angle_deg - 360, angle_deg)
    return turned + 360 if turned.max() + turned.min() < -360 + 1e-6 else turned


def scanned_arcs(angle_deg: Real) -> list[tuple[float, float]]:
    """The unbroken stretches of a circle that these angles cover. A whole turn is 360° or more."""
    ascending = np.unique(in_one_piece(angle_deg))
    parts = np.split(ascending, np.flatnonzero(angle_gaps(ascending)) + 1)
    arcs = [(float(each[0]), float(each[-1])) for each in parts]
    if not is_closed(ascending):
        return arcs
    return [*arcs[1:-1], (arcs[-1][0], arcs[0][1] + 360)]


def with_breaks(values: Real, gaps: Mask) -> Real:
    """With a NaN in each gap of the last axis."""
    return np.insert(values.astype(float), np.flatnonzero(gaps) + 1, np.nan, axis=-1)
