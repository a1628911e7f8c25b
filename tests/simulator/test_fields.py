"""Attitudes and fields, against angles worked out on paper."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rangectl.plan.simulation import SimulatedAntenna
from rangectl.simulator.fields import attitude, ludwig3

ONE_FREQUENCY = np.array([1e9])
STACK = "azimuth-over-elevation"


def field(pose, frequency_hz=ONE_FREQUENCY, **keys):
    return ludwig3(SimulatedAntenna(name="horn", gain=0, **keys), frequency_hz, pose)


@pytest.mark.parametrize(
    ("stack", "toward_probe"),
    [
        ("azimuth-over-elevation", [np.sqrt(2) / 4, np.sqrt(2) / 2, np.sqrt(6) / 4]),
        ("elevation-over-azimuth", [1 / 2, np.sqrt(6) / 4, np.sqrt(6) / 4]),
    ],
)
def test_the_stack_decides_where_the_probe_lies_at_azimuth_30_and_elevation_45(stack, toward_probe):
    assert_allclose(attitude(30, 45, 0, stack).T @ [0, 0, 1], toward_probe)


def test_a_right_hand_field_has_y_a_quarter_period_behind_x():
    ((x, y),) = field(np.eye(3), axial_ratio=20, tilt=0, sense="right")
    assert y / x == pytest.approx(-0.1j)


def test_a_balanced_antenna_keeps_its_polarization_off_boresight():
    ((x, y),) = field(attitude(40, 25, 70, STACK), sense="linear", tilt=30, imbalance=0)
    assert y / x == pytest.approx(np.tan(np.radians(30)))


def test_a_dipole_is_cross_polarized_between_its_principal_planes():
    pose = attitude(60, 0, 45, STACK)
    ((x, y),) = field(pose, sense="linear", tilt=0, imbalance=1)
    # Ludwig: tan²(θ/2) at φ = 45°.
    assert abs(y / x) == pytest.approx(1 / 3)


def test_a_table_interpolates_tilt_the_short_way_round():
    table = [
        {"frequency": 1e9, "sense": "linear", "tilt": 80},
        {"frequency": 3e9, "sense": "linear", "tilt": -80},
    ]
    assert_allclose(np.abs(field(np.eye(3), np.array([2e9]), table=table)), [[0, 1]], atol=1e-12)
