"""An axis in motion, against the closed forms of its ramps."""

import numpy as np
import pytest

from rangectl.plan.simulation import SimulatedAntenna, SimulatedAxis
from rangectl.simulator import fields
from rangectl.simulator.mechanics import AxisMechanism


def axis(speed=10, **spec):
    return AxisMechanism(SimulatedAxis(speed=speed, **spec), 0.0, np.random.default_rng(0))


@pytest.mark.parametrize(("distance", "takes_s"), [(1, 2 / 60**0.5), (-90, 9 + 10 / 60)])
def test_a_move_ramps_up_and_down(distance, takes_s):
    (moved := axis(acceleration=60)).move(distance, 0.0)
    assert moved.rests_at_s == pytest.approx(takes_s)
    assert abs(moved.position(0.1)) == pytest.approx(0.3)
    assert abs(distance - moved.position(takes_s - 0.1)) == pytest.approx(0.3)


def test_a_stop_takes_a_ramp_too():
    (moved := axis(acceleration=50)).move(90, 0.0)
    moved.stop(2.0)
    assert (moved.rests_at_s, moved.position(9.0)) == pytest.approx((2.2, 20))
    times_s = np.linspace(1.9, 2.3, 9)
    np.testing.assert_allclose(moved.true_path_deg(times_s), [*map(moved.true_deg, times_s)])


def test_the_speed_ripples_by_the_stated_share_and_the_move_still_ends_on_its_target():
    (moved := axis(ripple="1%", ripple_period=5)).move(42, 0.0)
    path_deg = moved.true_path_deg(np.linspace(0, 4.2, 4201))
    speed = np.diff(path_deg) * 1000
    assert (speed.min(), speed.max(), path_deg[-1]) == pytest.approx((9.9, 10.1, 42), abs=1e-3)
    assert np.count_nonzero(np.diff(speed > 10)) == 16


def test_readings_are_late_held_and_rounded():
    (moved := axis(lag=0.03, refresh=0.25, resolution=0.5)).move(90, 0.0)
    assert [moved.reading(each) for each in (1.0, 1.2, 1.26)] == [9.5, 9.5, 12.0]


def test_an_antenna_that_is_nearer_the_probe_leads_in_phase():
    near, centred = (
        SimulatedAntenna(name="a", sense="linear", tilt=0, offset=(x, 0, 0)) for x in (0.04, 0)
    )
    pose, frequency_hz = fields.attitude(30, 0, 0, "azimuth-over-elevation"), np.array([1e9])
    ratio = (
        fields.ludwig3(near, frequency_hz, pose)
        / fields.ludwig3(centred, frequency_hz, pose)[:, :1]
    )
    assert np.angle(ratio[0, 0]) == pytest.approx(2 * np.pi * 0.02 / 0.299792458)
