"""Antennas as electric fields in three dimensions. Vectors are (..., 3), in x, y, z."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.plan.ellipse import StatedEllipse
from rangectl.plan.simulation import SimulatedAntenna
from rangectl.simulator import dipoles
from rangectl.simulator.beam import beam_of

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]

X, Y, Z = np.eye(3)
LIGHT = 299_792_458.0
Design = Callable[[Real, Real], Complex]
"""A design gives another program's far field, (..., frequency, 3), by direction and frequency."""


def turn(axis: Real, angle_deg: Any) -> Real:
    """Return the counterclockwise rotation, seen from the tip of `axis`, as (..., 3, 3)."""
    x, y, z = axis
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    angle = np.radians(angle_deg)[..., None, None]
    return np.asarray(np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * (cross @ cross))


def attitude(azimuth_deg: Any, elevation_deg: Any, roll_deg: Any, stack: str) -> Real:
    """Return the rotation from the antenna to the range, whose z points at the probe and y up."""
    roll = turn(Z, -roll_deg)  # Clockwise, seen from the probe.
    azimuth = turn(Y, -azimuth_deg)  # Clockwise, seen from above.
    elevation = turn(X, elevation_deg)  # Boresight tips down.
    if stack == "azimuth-over-elevation":
        return np.asarray(elevation @ azimuth @ roll)
    return np.asarray(azimuth @ elevation @ roll)


FACING = turn(Y, 180.0).round()
"""The probe, or an antenna in its place, has this attitude: upright, and facing the positioner."""


def _axes_of(ellipse: StatedEllipse) -> tuple[float, float]:
    """Return the minor axis over the major, negative for left-hand, and the tilt."""
    ratio = 0.0 if ellipse.axial_ratio is None else 10 ** (-ellipse.axial_ratio / 20)
    return (-ratio if ellipse.sense == "left" else ratio), ellipse.tilt or 0.0


def _phasor(minor: Any, tilt_deg: Any) -> Complex:
    """Return the unit field of an ellipse, under exp(+jωt).

    A right-hand wave points along its major axis, and a quarter period later along z × major.
    """
    tilt = np.radians(tilt_deg)[..., None]
    major = np.cos(tilt) * X + np.sin(tilt) * Y
    minor = np.asarray(minor)[..., None]
    return np.asarray((major - 1j * minor * np.cross(Z, major)) / np.hypot(1, minor))


def boresight_field(ellipse: StatedEllipse, frequency_hz: Real) -> Complex:
    """Return the unit field that an antenna transmits along its own z: (frequency, 3)."""
    rows = sorted(getattr(ellipse, "table", ()), key=lambda row: row.frequency)
    if not rows:
        return np.broadcast_to(_phasor(*_axes_of(ellipse)), (len(frequency_hz), 3))
    known_hz = [row.frequency for row in rows]
    minor, tilt_deg = np.transpose([_axes_of(row) for row in rows])
    return _phasor(
        np.interp(frequency_hz, known_hz, minor),
        np.interp(frequency_hz, known_hz, np.unwrap(tilt_deg, period=180)),
    )


def transmitted(antenna: SimulatedAntenna, frequency_hz: Real) -> Complex:
    """Return an antenna's boresight field, after its feed and its resonance: (frequency, 3)."""
    field = boresight_field(antenna, frequency_hz)
    if resonance := antenna.resonance:
        modes_hz = resonance.frequency + resonance.split * np.array([-0.5, 0.5, 0])
        detuning = frequency_hz[:, None] / modes_hz - modes_hz / frequency_hz[:, None]
        field = field / (1 + 1j * resonance.q * detuning)
    return np.asarray(field * np.exp(-2j * np.pi * frequency_hz * antenna.delay)[:, None])


def radiation(antenna: SimulatedAntenna, toward: Real) -> Real:
    """Return the 3×3 matrix from the boresight field to the field along `toward`, in root gain.

    The antenna is an electric and a magnetic dipole, crossed. In balance they keep the boresight
    polarization everywhere; out of balance the E and H planes differ, as in a real horn.
    """
    x, y, z = (toward[..., at, None, None] for at in range(3))
    electric = np.eye(3) - toward[..., :, None] * toward[..., None, :]
    magnetic = z * np.eye(3) - Z[:, None] * toward[..., None, :]  # p ↦ (z × p) × toward
    crossed = ((1 + antenna.imbalance) * electric + (1 - antenna.imbalance) * magnetic) / 2
    off_axis_deg = np.degrees(np.arctan2(np.hypot(x, y), z))
    beam = beam_of(antenna).amplitude(off_axis_deg)
    return np.asarray(crossed * beam * 10 ** (antenna.gain / 20))


def radiated(
    antenna: SimulatedAntenna,
    toward: Real,
    frequency_hz: Real,
    distance: float = math.inf,
    design: Design | None = None,
) -> Complex:
    """Return the radiation matrix of any antenna, with its offset: (..., 1 or frequency, 3, 3).

    `toward` is (..., 1 or frequency, 3). Only dipoles have a near field. They and a design have
    their own polarization, and so take x for the field that they are fed.
    """
    if antenna.dipoles:
        k = 2 * np.pi * frequency_hz / LIGHT
        field = dipoles.field(antenna.dipoles, np.array(antenna.offset), toward, k, distance)
        return np.asarray(field[..., None] * X)
    matrix = design(toward, frequency_hz)[..., None] * X if design else radiation(antenna, toward)
    if any(antenna.offset):
        # A wave that starts nearer than the axes' crossing is ahead in phase.
        nearer_m = (toward * antenna.offset).sum(-1)
        matrix = matrix * np.exp(2j * np.pi * frequency_hz * nearer_m / LIGHT)[..., None, None]
    return np.asarray(matrix, complex)


def ludwig3(antenna: SimulatedAntenna, frequency_hz: Real, pose: Real) -> Complex:
    """Return the true far field toward the probe, in Ludwig-3 components: (frequency, 2)."""
    toward = pose.T @ Z
    sent = transmitted(antenna, frequency_hz)[..., None]
    field = (radiated(antenna, toward[None], frequency_hz) @ sent)[..., 0]
    theta = np.arctan2(np.hypot(toward[0], toward[1]), toward[2])
    phi = np.arctan2(toward[1], toward[0])
    along_phi = np.cos(phi) * Y - np.sin(phi) * X
    along_theta = np.cos(theta) * (np.cos(phi) * X + np.sin(phi) * Y) - np.sin(theta) * Z
    first = np.cos(phi) * along_theta - np.sin(phi) * along_phi
    second = np.sin(phi) * along_theta + np.cos(phi) * along_phi
    return np.stack([field @ first, field @ second], axis=-1)
