"""No passive antenna radiates more than it is fed. A gain that says so is wrong."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rangectl.analysis.figures.levels import read_usable
from rangectl.analysis.figures.quadrature import Quadrature
from rangectl.analysis.figures.rings import Rings
from rangectl.analysis.figures.whole_sphere import is_resolved
from rangectl.model.arrays import READ_VALUES, Indices, blocks
from rangectl.model.field import Field, GainScale, Surface
from rangectl.model.findings import GAIN, Finding, failure
from rangectl.model.units import frequency_text
from rangectl.polarization.ellipse import Real

_MOST = 10 ** (0.15 / 10)
"""The sum over the sphere may itself be this much too high."""
_CONFIRMED_FREQUENCIES = 6
_NEEDED = ("gain_dbi", "gain_uncertainty_db", "flags")


def _cells(rings: Rings) -> tuple[Indices, Real]:
    """Return the corners (4, cell) of the scanned area, and each cell's share of a sphere."""
    near, angle_deg = rings.lines
    own, following = near[2:4, 1]
    sides = np.pad(near[1:4:2, 0], ((0, 0), (0, 1)), constant_values=len(rings))
    theta_deg = rings.theta_deg[rings.ring]
    to_deg = np.clip(np.nan_to_num(angle_deg[1:4:2, 0]) + theta_deg, 0, 180)
    heights = np.abs(np.cos(np.radians(theta_deg)) - np.cos(np.radians(to_deg))) / 2
    # A cell is met from both of its rings, unless one is a pole.
    shares = heights * np.where(to_deg % 180, 0.5, 1) * rings.step_deg / 360
    corners = np.array(np.broadcast_arrays(own, following, sides[:, own], sides[:, following]))
    is_whole = (corners < len(rings)).all(0) & ~rings.is_pole[rings.ring]
    return corners[:, is_whole], shares[is_whole]


def _weights(rings: Rings) -> Real:
    if isinstance(rings, Quadrature):
        return np.append(rings.weights(), 0)
    corners, shares = _cells(rings)
    return np.bincount(corners.ravel(), np.tile(shares, 4) / 4, len(rings) + 1).astype(float)


def _least_db(field: Field, rows: Any, allowance_db: Real) -> Real:
    """Return the lower end of each gain's interval, or −∞ where there is no gain."""
    less_db = allowance_db
    if "gain_uncertainty_db" in field.columns:
        own_db = field.read("gain_uncertainty_db", rows)
        less_db = np.where(np.isnan(own_db), allowance_db, own_db)
    return np.asarray(np.fmax(read_usable(field, "gain_dbi", rows) - less_db, -np.inf))


def _power(level_db: Real) -> Real:
    return np.asarray(np.exp(np.fmax(level_db, -np.inf) * (np.log(10) / 10)))


def _radiated(rings: Rings, gain_db: Real, exact_db: Real) -> Real:
    """Return the efficiency, or the least that it can be. `exact_db` shows the pattern's shape."""
    corners, shares = _cells(rings)
    # The mean of a cell's corners in dB is too low, and the more so the coarser the step.
    least = shares @ _power(rings.highest(gain_db)[corners].mean(0))
    if not isinstance(rings, Quadrature):
        return np.asarray(least)
    resolved = is_resolved(rings, exact_db, _power(exact_db))
    return np.where(resolved, rings.mean(_power(gain_db)), least)


@np.errstate(invalid="ignore", over="ignore")
def over_100(field: Field, of_scale_db: Real | float) -> Iterator[Finding]:
    """Yield a failure if, at any frequency, the lower ends of the gains add up to over 100%.

    A gain with no interval gets the half-width `of_scale_db`. A part of a sphere may be enough.
    """
    positions = field.positions
    if field.scale is not GainScale.ISOTROPIC or field.surface is not Surface.FAR:
        return
    whole = Quadrature.of_sphere(positions)
    if not (rings := whole if isinstance(whole, Quadrature) else Rings.of(positions)):
        return
    direction = rings.by_position(len(field))
    weights = _weights(rings)[direction] / np.bincount(direction)[direction]
    allowance_db = of_scale_db + np.zeros(len(field.frequencies))
    every = blocks(len(field), len(field.frequencies), READ_VALUES)
    sums = np.sum([weights[e] @ _power(_least_db(field, e, allowance_db)) for e in every], 0)
    if not (over := np.flatnonzero(sums > _MOST)).size:
        return
    # A coarse step overstates such a sum, so a few frequencies get a closer look.
    spread = over[:: len(over) // _CONFIRMED_FREQUENCIES + 1]
    part = field.loaded(chosen := np.union1d(spread, sums.argmax()), _NEEDED)
    gain_db = read_usable(part, "gain_dbi")
    least = _radiated(rings, _least_db(part, slice(None), allowance_db[chosen]), gain_db)
    if least[at := least.argmax()] > _MOST:
        where = f" at {frequency_text(part.frequency_hz[at])}" * field.frequencies.are_stated
        message = (
            f"the scanned directions radiate {_radiated(rings, gain_db, gain_db)[at]:.0%} of the "
            f"power that is fed in{where}. That is over 100% by more than the uncertainty, so the "
            "gain is too high unless the antenna has an amplifier. In a measurement, check the "
            "standard's gain, pads and echoes"
        )
        # What is wrong with the scale at one frequency is seldom right at the others.
        yield failure("efficiency-over-100", "efficiency over 100%", message, GAIN)
