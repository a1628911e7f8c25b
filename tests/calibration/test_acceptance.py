"""A calibration's limits and stability, on arrays."""

import numpy as np
import pytest

import rangectl
from rangectl.calibration.acceptance import limit_check, repeats_check, stability_of
from rangectl.calibration.solving import aligned
from rangectl.model.findings import Severity
from rangectl.model.flags import Flag
from rangectl.model.probe import ProbeKind
from rangectl.system.clock import VirtualClock
from tests.chambers import Room, antenna, band, codes, failed, finding
from tests.plans import HORN, NOISY, run_plan, write_plan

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


def test_the_default_limits_reject_a_calibration_that_goes_into_no_library(tmp_path):
    """doubtful-calibration"""
    flexing = {"range.simulation.flex.phase": 20, "calibration.orientations": [0, 45, 90]}
    summary = run_plan(tmp_path, flexing, {"measurement.limits": [{"axial_ratio": {"max": 30}}]})
    assert (summary.state, summary.verdict, summary.exit_status) == ("rejected", "fail", 1)
    assert "calibration residual" in failed(summary)


def at_three_rolls(room, flex_deg=0.0):
    flex = {roll: np.exp(1j * np.radians(flex_deg) * roll / 90) for roll in (0, 45, 90)}
    horn = {roll: room.horn(roll) * each for roll, each in flex.items()}
    return room.reduce(room.sweeps(antenna(room.frequency_hz)), horn=horn)


@pytest.mark.parametrize("points", [41, 401])
@pytest.mark.parametrize("seed", range(3))
def test_echoes_do_not_reject_a_calibration_nor_hide_a_flexing_cable(points, seed):
    def room():
        hz = np.linspace(2.3e9, 2.3e9 + 2e6 * points, points) if points > 99 else band(401)[:82:2]
        return Room(hz, echoes=4, echo_db=-30, seed=seed, kind=ProbeKind.SWITCHED)

    sound = at_three_rolls(room()).outcome.calibration
    assert (sound.verdict, sound.residual_db > -30) == ("accepted", True)
    assert "calibration residual" in failed(at_three_rolls(room(), 20))


@pytest.mark.parametrize("points", [1, 101])
def test_a_rejected_calibration_leaves_no_values(points):
    flex_deg = np.where(np.arange(points) < points / 3, 30, 0)
    found = at_three_rolls(Room(band(points)), flex_deg)
    assert (found.outcome.calibration.verdict, found.exit_status) == ("rejected", 1)
    assert np.isnan([found.axial_ratio_db, found.gain_dbi]).all()
    assert found.flagged(Flag.spoilt).all()


@pytest.mark.parametrize(
    ("signal_db", "accept", "verdict"),
    [(34, {}, "accepted"), (20, {}, "rejected"), (34, {"signal_to_noise": 45}, "rejected")],
)
def test_an_estimate_of_the_noise_binds_too(signal_db, accept, verdict):
    room = Room(signal_to_noise_db=signal_db)
    found = room.reduce(room.sweeps(antenna()), calibration={"accept": accept})
    assert found.outcome.calibration.verdict == verdict


def test_a_stated_limit_that_cannot_be_judged_does_not_pass():
    room = Room(band(1))
    stated = {"accept": {"signal_to_noise": 50}}
    assert room.reduce(room.sweeps(antenna(band(1)))).exit_status == 0
    assert room.reduce(room.sweeps(antenna(band(1))), calibration=stated).exit_status == 1


def test_one_wild_sample_does_not_reject_a_calibration():
    room = Room()
    horn = {roll: room.horn(roll) for roll in (0, 45, 90)}
    horn[45][0, 100] += 0.1
    found = room.reduce(room.sweeps(antenna()), horn=horn)
    assert found.outcome.calibration.verdict == "accepted"
    assert found.flagged(Flag.wild_sample)[0, 100]


def test_a_scan_may_not_go_on_past_max_age(tmp_path):
    """past-max-age"""
    clock = VirtualClock()
    run_plan(tmp_path, {"measurement": None}, name="cal", clock=clock)
    scan = {"calibration": {"use": "cal.h5", "max_age": 120}, "measurement.scan.roll": [0, 9, 18]}
    slow = {"range.positioner.axes.roll.settle": 100}
    with pytest.raises(rangectl.InputError, match="calibration-too-old"):
        rangectl.run(write_plan(tmp_path, scan, slow), tmp_path / "slow.h5", clock=clock)
    late = run_plan(tmp_path, scan, clock=clock, progress=lambda _: clock.sleep(70))
    assert (late.exit_status, finding(late, "calibration-too-old").positions) == (1, ((2, 2),))
    gain_dbi = rangectl.load(late.run).read("gain_dbi")
    np.testing.assert_allclose(gain_dbi[:, 0], [11, 11, np.nan], atol=0.01)


@pytest.mark.parametrize(("slip_deg_per_h", "broken"), [(0, []), (0.5, ["calibration drift"])])
def test_noise_is_not_taken_for_drift_and_hides_none(slip_deg_per_h, broken, tmp_path):
    night = {"measurement": None, "calibration.repeat": {"every": "1 h", "count": 3}}
    noisy = {"range.simulation.noise_floor": -124.5, "sweep.points": 101}
    slipping = {"range.simulation.antennas": [HORN | {"slip": slip_deg_per_h}]}
    summary = run_plan(tmp_path, night, noisy, slipping)
    assert summary.outcome.calibration.drift_db > -40
    assert failed(summary) == broken
