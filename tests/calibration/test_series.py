import numpy as np
import pytest

import rangectl
from rangectl.model.probe import ProbeKind
from rangectl.simulator.world import World
from rangectl.system.clock import VirtualClock
from tests.chambers import Room, antenna, band, codes, errors_db, finding
from tests.plans import (
    FIXED,
    HAND_SWITCHED,
    HAND_TURNED,
    MOTOR_TURNED,
    against_truth,
    assert_right,
    columns,
    run_plan,
    stored,
    with_feed,
)

FLEXING = {"range.simulation.flex": {"phase": 10, "gain": 0.2}}
PATCH = with_feed(axial_ratio=3.5, tilt=45, sense="right")
LIMIT = {"measurement.limits": [{"axial_ratio": {"max": 3}}]}
ROLLED_BY_HAND = {"range.positioner.axes.roll": {"model": "manual", "limits": [-180, 180]}}
ASKS = {"range.simulation.mounts": "ask"}
TWO = {"calibration.orientations": [0, 90]}
TWO_CHANNELS = FIXED | {"range.receiver.parameter": {"a": "S21", "b": "S31"}}


@pytest.mark.parametrize("probe", [{}, TWO_CHANNELS, MOTOR_TURNED, HAND_SWITCHED, FIXED])
def test_a_live_range_takes_the_flex_of_its_cable_out(probe, tmp_path):
    """flex-two-rolls"""
    summary = run_plan(tmp_path, probe, FLEXING, PATCH, LIMIT)
    assert_right(summary.run)
    assert (summary.exit_status, summary.state) == (1, "complete")
    assert "flex-taken-out" in codes(summary)


def test_so_does_one_that_is_rolled_by_hand_and_one_that_reuses_it(tmp_path):
    flexing = {"range.simulation.flex.phase": 10}
    assert_right(run_plan(tmp_path, ROLLED_BY_HAND, flexing, name="first").run)
    reused = {"calibration": {"use": "first.h5"}}
    assert_right(run_plan(tmp_path, ROLLED_BY_HAND, flexing, reused).run)


@pytest.mark.parametrize(
    ("probe", "limits", "rolls_deg"),
    [
        ({}, [0, 90], [0, 45, 90]),
        ({}, [-90, 10], [0, -45, -90]),
        ({}, [-50, 50], [-45, 0, 45]),
        (FIXED, [-100, 100], [-45, 0, 45, 90]),
        (FIXED, [0, 90], [0, 45, 90]),
    ],
)
def test_the_added_orientations_stay_within_the_limits(probe, limits, rolls_deg, tmp_path):
    run = run_plan(tmp_path, probe, FLEXING, {"range.positioner.axes.roll.limits": limits}).run
    assert stored(run).stages["calibration"].commanded_deg[:, 2].tolist() == rolls_deg
    assert_right(run)


@pytest.mark.parametrize(("stated_deg", "size_deg"), [(None, 2), (10, 10), (0, 0)])
def test_two_orientations_have_the_flex_in_their_intervals(stated_deg, size_deg):
    room = Room(band(5), 200, kind=ProbeKind.SWITCHED)
    found = room.reduce(
        room.sweeps(antenna(room.frequency_hz, 3.5, 45)), uncertainty={"flex": stated_deg}
    )
    assert ("cable flex" in found.outcome.uncertainty.assumed) == (stated_deg is None)
    # At a tilt of 45°, the angle whose tangent is the axial ratio moves by half the phase.
    low_db = -20 * np.log10(np.tan(np.arctan(10 ** (-3.5 / 20)) + np.radians(size_deg) / 2))
    np.testing.assert_allclose(found.axial_ratio_low_db, low_db, atol=0.01 + 0.01 * size_deg)


@pytest.mark.parametrize(
    ("probe", "ratio_db", "tilt_deg"), [({}, 3.5, 45), (FIXED, 3.5, 45), ({}, 20, 67)]
)
def test_the_antenna_bounds_the_flex_that_two_orientations_hide(
    probe, ratio_db, tilt_deg, tmp_path
):
    feed = with_feed(axial_ratio=ratio_db, tilt=tilt_deg, sense="right")
    found = columns(run_plan(tmp_path, probe, TWO, FLEXING, feed).run)
    assert np.abs(found.axial_ratio_db - ratio_db).min() > 1
    assert found.axial_ratio_low_db.max() < ratio_db < found.axial_ratio_high_db.min()


def test_listed_orientations_keep_their_method_and_bound_the_flex_that_they_show():
    room = Room(band(11), kind=ProbeKind.SWITCHED)
    horn = {roll: room.horn(roll) * np.exp(0.1j * roll / 90) for roll in (0, 45, 90)}
    found = room.reduce(room.sweeps(antenna(room.frequency_hz, 3.5, 45)), horn=horn)
    assert np.abs(found.axial_ratio_db - 3.5).min() > 0.3
    assert found.held(3.5, 45)[0] == 1


@pytest.mark.parametrize("flex_deg", [0, 10])
@pytest.mark.parametrize("room", [{"signal_to_noise_db": 50}, {"echoes": 4}], ids=str)
def test_the_third_orientation_adds_no_noise_nor_echoes(room, flex_deg):
    def mean_error(rolls_deg, flex_deg, seed):
        made = Room(band(101), kind=ProbeKind.SWITCHED, seed=seed, **room)
        horn = {e: made.horn(e) * np.exp(1j * np.radians(flex_deg * e / 90)) for e in rolls_deg}
        truth = antenna(made.frequency_hz)
        clean = Room(made.frequency_hz, 200).sweeps(truth)
        options = {"calibration": {"orientations": None}, "uncertainty": {"enabled": False}}
        return np.mean(10 ** (errors_db(made.reduce(clean, horn=horn, **options), truth)[0] / 10))

    three = sum(mean_error((0, 45, 90), flex_deg, seed) for seed in range(3))
    assert three < 1.2 * sum(mean_error((0, 90), 0, seed) for seed in range(3))


def piecemeal(folder, monkeypatch, step_at, *changes):
    """Answer each question by a resume. At one of them the receiver's phase steps by 17°."""
    readings, resumes = World.readings, 0
    summary = run_plan(folder, ASKS, PATCH, LIMIT, *changes, yes=True)
    while summary.state == "waiting":
        if (resumes := resumes + 1) == step_at:
            monkeypatch.setattr(World, "readings", lambda *each: readings(*each) * np.exp(0.3j))
        summary = rangectl.resume(summary.run, yes=True)
    return summary


@pytest.mark.parametrize(
    ("probe", "step_at"), [(HAND_TURNED, 1), (HAND_TURNED, 3), (HAND_TURNED, 5), (FIXED, 1)]
)
def test_a_change_at_a_resume_rejects_the_calibration(probe, step_at, tmp_path, monkeypatch):
    """joined-calibration"""
    summary = piecemeal(tmp_path, monkeypatch, step_at, probe, ROLLED_BY_HAND)
    assert (summary.state, summary.exit_status) == ("rejected", 1)
    assert finding(summary, "joined-series").is_check


def test_a_change_between_whole_orientations_is_taken_out(tmp_path, monkeypatch):
    summary = piecemeal(tmp_path, monkeypatch, 2, ROLLED_BY_HAND)
    assert "joined-series" not in codes(summary)
    assert_right(summary.run)


def test_two_orientations_across_a_resume_give_no_polarization(tmp_path, monkeypatch):
    summary = piecemeal(tmp_path, monkeypatch, 1, ROLLED_BY_HAND, TWO)
    assert finding(summary, "joined-series").spoils == ("polarization",)
    assert summary.exit_status == 1
    assert np.isnan(getattr(columns(summary.run), "axial_ratio_db", np.nan)).all()


@pytest.mark.parametrize(
    ("changes", "is_doubted"), [({}, False), (TWO, True), (TWO | {"uncertainty.flex": 30}, False)]
)
def test_orientations_far_apart_in_time_need_a_third_or_a_bound(changes, is_doubted, tmp_path):
    clock, drifting = VirtualClock(), {"range.simulation.drift.common.phase": 20}
    slowly = {"clock": clock, "ask": lambda _: not clock.sleep(3600)}
    summary = run_plan(tmp_path, ROLLED_BY_HAND, ASKS, drifting, changes, **slowly)
    assert ("slow-orientations" in codes(summary)) == is_doubted
    assert changes or against_truth(summary.run).polarization_db.max() < -70
