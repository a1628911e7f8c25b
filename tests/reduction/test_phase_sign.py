"""A receiver, or another program's files, in which phase rises with delay."""

import json

import numpy as np
import pytest

import rangectl
from rangectl.plan.plan import Plan
from rangectl.plan.stored import restore
from rangectl.storage.upgrade.plan import with_signs_unstated
from tests.chambers import Room, antenna, band, codes, finding
from tests.plans import FEED, HORN, assert_right, columns, run_plan, stored

LINEAR = {"name": "horn", "sense": "linear", "tilt": 0, "gain": 16}
LIVE = {
    "sweep": {"start": 14e9, "stop": 14.04e9, "points": 11, "if_bandwidth": 1e4, "power": 0},
    "calibration.standard": LINEAR,
    "range.simulation.antennas": [LINEAR, FEED],
}
REVERSED = {"range.simulation.phase_sign": "reversed"}


def test_a_live_run_gives_no_hand_until_the_sign_is_stated(tmp_path):
    """This is the case phase-sign-live: the right-hand antenna would read left."""
    summary = run_plan(tmp_path, LIVE, REVERSED, {"measurement.limits": [{"sense": "left"}]})
    found = columns(summary.run)
    assert (summary.exit_status, finding(summary, "rising-phase").spoils) == (1, ("hand",))
    assert (found.sense == -128).all() and np.isnan(found.right_db).all()
    assert found.axial_ratio_db == pytest.approx(FEED["axial_ratio"], abs=1e-4)
    stated = {"range.receiver.phase_sign": "reversed"}
    assert_right(run_plan(tmp_path, LIVE, REVERSED, stated, name="stated").run)
    with pytest.raises(rangectl.InputError, match="phase_sign: is for recorded sweeps"):
        run_plan(tmp_path, {"phase_sign": "reversed"}, name="misplaced")


def test_with_an_elliptical_standard_it_is_more_than_a_mirror_image(tmp_path):
    summary = run_plan(tmp_path, {"sweep": LIVE["sweep"]}, REVERSED)
    assert HORN["axial_ratio"] < np.inf and np.isnan(columns(summary.run).axial_ratio_db).all()


def test_a_stated_normal_sign_is_remembered_but_an_older_files_is_not(tmp_path):
    run = run_plan(tmp_path, LIVE, REVERSED, {"range.receiver.phase_sign": "normal"}).run
    assert "rising-phase" not in codes(rangectl.reduce(run))
    older = json.loads(stored(run).plan.model_dump_json(exclude={"overrule"}))
    assert restore(Plan, with_signs_unstated(older)).range.receiver.phase_sign is None


def test_a_long_range_whose_phase_only_seems_to_rise_stays_quiet(tmp_path):
    far = {"range.simulation.distance": 55}
    assert_right(run_plan(tmp_path, LIVE, far).run)


def test_recorded_sweeps_are_refused_until_the_sign_is_stated(tmp_path):
    """This is the case phase-sign-recorded."""
    room = Room(hz := band(201))
    horn = {roll: room.horn(roll).conj() for roll in (0, 90)}
    sweeps = room.sweeps(antenna(hz)).conj()
    with pytest.raises(rangectl.InputError, match=r"phase_sign: reversed.*rising-phase"):
        room.run(tmp_path, sweeps, horn=horn)
    for sign, sense in (("reversed", "right"), ("normal", "left")):
        stated = room.run(tmp_path, sweeps, horn=horn, phase_sign=sign)
        assert (codes(stated), stated.outcome.key_results[0].sense) == ([], sense)
