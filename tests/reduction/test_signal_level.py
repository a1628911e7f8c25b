"""A scan that is only noise, and a standard that was swept cross-polar."""

import numpy as np
import pytest

from rangectl.model.probe import ProbeKind
from tests.chambers import GAIN_DBI, Room, antenna, band, codes
from tests.plans import FIXED, NOISY, run_plan


@pytest.mark.parametrize("points", [1, 3, 41])
@pytest.mark.parametrize("is_noise", [True, False])
def test_a_scan_fails_if_its_strongest_position_is_noise(points, is_noise):
    """This is the case noise-passes. Noise in the back lobes alone is no fault."""
    room = Room(hz := band(points), kind=ProbeKind.SWITCHED)
    scan = [
        ({"azimuth": at}, room.sweeps(antenna(hz) * (at == 5 and not is_noise))) for at in range(60)
    ]
    limit = {"gain": {"max": -10}, "region": {"azimuth": [40, 59]}}
    found = room.reduce(scan, measurement={"limits": [limit]})
    assert ("only-noise" in codes(found), np.isnan(found.gain_dbi).all()) == (is_noise, is_noise)
    assert found.exit_status == 1 or not is_noise


@pytest.mark.parametrize("is_noise", [True, False])
def test_at_one_frequency_the_positions_show_noise_of_unknown_size(is_noise):
    room, angles = Room(hz := band(1), kind=ProbeKind.RECORDED), range(-180, 180, 5)
    scan = [
        ({"azimuth": at}, room.sweeps(antenna(hz) * np.sinc(at / 20) * (not is_noise)))
        for at in angles
    ]
    assert ("only-noise" in codes(room.reduce(scan, calibration="none"))) == is_noise


def test_a_live_range_with_no_standard_measures_its_noise_at_one_frequency(tmp_path):
    one = {"sweep": {"frequencies": [15e9], "if_bandwidth": 1e4, "power": 0}, "calibration": "none"}
    unplugged = {"range.simulation.probe.a": {"sense": "linear", "tilt": 0, "loss": 200}}
    assert "only-noise" in codes(run_plan(tmp_path, NOISY, FIXED, one, unplugged))


def substitution(roll, gain_dbi=GAIN_DBI, **measurement):
    room = Room(hz := band(11))
    sweeps = room.sweeps(antenna(hz, np.inf, 0, gain_dbi))[:1]
    horn, copolar = {0: room.horn(roll)[:1]}, {"method": "copolar"}
    return room.reduce(sweeps, horn=horn, calibration=copolar, measurement=measurement)


def test_a_standard_that_was_swept_crossed_fails_and_gives_no_gain():
    """This is the case cross-polar-standard."""
    found = substitution(90, limits=[{"gain": {"min": 9}}])
    assert (found.exit_status, found.outcome.failures[0].code) == (1, "weak-standard")
    assert np.isnan(getattr(found, "gain_dbi", np.nan)).all()


@pytest.mark.parametrize(
    "stated", [{"aut": {"name": "dish", "gain": 33}}, {"limits": [{"gain": {"min": 30}}]}]
)
def test_a_plan_that_expects_so_much_gain_settles_it(stated):
    found = substitution(0, 34, **stated)
    assert found.exit_status == 0
    assert found.gain_dbi == pytest.approx(34, abs=0.02)


def test_a_stated_gain_shows_a_smaller_error_too():
    assert "weak-standard" not in codes(substitution(78))
    assert "weak-standard" in codes(substitution(78, aut={"name": "patch", "gain": 6}))


def test_a_weak_result_with_no_interval_proves_only_that_a_level_is_low():
    room = Room(hz := band(41), 45, kind=ProbeKind.TURNED)
    scan = [({"azimuth": at}, room.sweeps(antenna(hz) * size)) for at, size in ((0, 1), (90, 0.05))]
    bounds = [{"copolar_level": {"max": -10}}, {"axial_ratio": {"max": 100}}]
    limits = [each | {"region": {"azimuth": [90, 90]}} for each in bounds]
    found = room.reduce(scan, calibration="none", measurement={"limits": limits})
    assert [each.severity for each in found.outcome.checks] == ["passed", "undecided"]
