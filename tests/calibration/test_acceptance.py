"""A calibration's limits and stability, on arrays."""

import numpy as np
import pytest

import rangectl
from rangectl.calibration.acceptance import limit_check, repeats_check, stability_of
from rangectl.calibration.solving import aligned
from rangectl.model.findings import Severity
from rangectl.system.clock import VirtualClock
from tests.chambers import codes, failed
from tests.plans import HORN, NOISY, run_plan

BAND_HZ = np.array([1e9, 2e9, 3e9, 4e9])


def turned(angle_deg):
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.tile(np.array([[cos, -sin], [sin, cos]], complex), (len(BAND_HZ), 1, 1))


@pytest.mark.parametrize(
    ("name", "values", "limit", "margin", "bands_hz"),
    [
        ("drift", [-50, -40, -np.inf, -60], -40, 0, ()),
        ("drift", [-50, -35, -38, -60], -40, -5, ((2e9, 3e9),)),
        ("signal_to_noise", [39, 50, np.inf, 41], 40, -1, ((1e9, 1e9),)),
        ("condition", [1, 2, 3, np.nan], 10, -np.inf, ((4e9, 4e9),)),
    ],
)
def test_a_limit_gives_its_margin_and_where_it_is_broken(name, values, limit, margin, bands_hz):
    found = limit_check(name, np.array(values, float), limit, BAND_HZ, "at noon")
    assert found.severity is (Severity.FAILED if bands_hz else Severity.PASSED)
    assert (found.name, found.margin, found.bands_hz) == (f"calibration {name}", margin, bands_hz)


def test_a_level_spoils_only_the_gain():
    assert limit_check("level drift", np.full(4, 2.0), 1, BAND_HZ, "").spoils == ("gain",)


@pytest.mark.parametrize(("good", "fewest", "margin"), [(3, None, 0), (2, None, -1), (3, 4, -1)])
def test_most_repeats_must_be_good_unless_the_plan_says_how_many(good, fewest, margin):
    found = repeats_check(np.full(good, 1.7e9), 4, fewest)
    assert (found.passed, found.margin) == (margin >= 0, margin)


def test_drift_is_the_turn_between_the_two_repeats_that_are_furthest_apart():
    found = stability_of(np.array([turned(0), turned(-1), 2j * turned(0.5)]))
    assert found.worst_pair == (1, 2)
    np.testing.assert_allclose(found.drift_db, 20 * np.log10(np.tan(np.radians(1.5))), atol=1e-6)
    np.testing.assert_allclose(found.gain_by_repeat_db[:, 0], [0, 0, 6.0206], atol=1e-4)


def test_repeats_take_the_phase_of_the_last():
    responses = np.exp([0.3j, 2j, -1j])[:, None, None, None] * turned(10)
    np.testing.assert_allclose(aligned(responses), [responses[-1]] * 3)


LIBRARY = NOISY | {"range.calibrations": "library", "sweep.if_bandwidth": 1e3}
CALIBRATE = LIBRARY | {"measurement": None}
MEASURE = LIBRARY | {"calibration": {"use": "latest"}}


def test_a_level_that_has_moved_is_rejected(tmp_path):
    clock = VirtualClock()
    run_plan(tmp_path, CALIBRATE, name="good", clock=clock)
    weak = {"range.simulation.antennas": [HORN | {"gain": 6}]}
    summary = run_plan(tmp_path, CALIBRATE, weak, name="weak", clock=clock)
    assert failed(summary) == ["calibration level change"]
    assert summary.failed_checks[0]["margin"] == pytest.approx(1 - 10, abs=0.05)
    fading = {"range.simulation.drift.common.gain": -0.5, "calibration.accept.change": "off"}
    night = {"calibration.repeat": {"every": "2 h", "count": 3}}
    summary = run_plan(tmp_path, CALIBRATE, fading, night, clock=clock)
    assert failed(summary) == ["calibration level drift"]


def test_a_stated_noise_does_not_hide_a_greater_one(tmp_path):
    noisy = {"range.simulation.noise_floor": -95, "uncertainty.noise": -115}
    assert "calibration signal_to_noise" in failed(run_plan(tmp_path, CALIBRATE, noisy))


def test_change_and_age_are_judged_as_things_stand_on_resuming(tmp_path):
    clock, asks = VirtualClock(), {"range.simulation.mounts": "ask"}
    askew = {"range.simulation.antennas": [HORN | {"tilt": 20}]}
    late = run_plan(tmp_path, CALIBRATE, asks, askew, name="late", clock=clock).run
    run_plan(tmp_path, CALIBRATE, name="good", clock=clock)
    scan = run_plan(tmp_path, MEASURE, asks, {"calibration.max_age": "1 d"}, clock=clock).run
    clock.sleep(3 * 86400)
    assert failed(rangectl.resume(late, yes=True, clock=clock)) == ["calibration change"]
    assert "calibration-too-old" in codes(rangectl.resume(scan, yes=True, clock=clock))


def test_orientations_taken_far_apart_are_noted(tmp_path):
    clock = VirtualClock()
    manual = {"range.positioner.axes.roll": {"model": "manual", "limits": [-180, 180]}}
    asks = {"range.simulation.mounts": "ask"}
    summary = run_plan(tmp_path, manual, asks, clock=clock, ask=lambda _: not clock.sleep(3600))
    assert "slow-orientations" in codes(summary)
