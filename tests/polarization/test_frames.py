"""The turn between two attitudes, against rotations composed by SciPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rangectl.polarization.frames import turn_deg, twist_deg


def attitude(angles_deg, stack):
    azimuth, elevation, roll = angles_deg.T
    if stack == "azimuth-over-elevation":
        return Rotation.from_euler("XYZ", np.c_[elevation, -azimuth, -roll], degrees=True)
    return Rotation.from_euler("YXZ", np.c_[-azimuth, elevation, -roll], degrees=True)


def apart_deg(a, b):
    return np.abs((a - b + 180) % 360 - 180).max()


@pytest.mark.parametrize("stack", ["azimuth-over-elevation", "elevation-over-azimuth"])
def test_the_turn_is_the_twist_of_the_rotation_from_one_attitude_to_the_other(stack):
    to_deg, from_deg = np.random.default_rng(0).uniform(-180, 180, (2, 200, 3))
    _, _, z, w = (attitude(to_deg, stack) * attitude(from_deg, stack).inv()).as_quat().T
    assert apart_deg(turn_deg(to_deg, from_deg, stack), np.degrees(2 * np.arctan2(z, w))) < 1e-9
    assert apart_deg(turn_deg(to_deg, np.zeros(3), stack), twist_deg(to_deg, stack)) < 1e-9
