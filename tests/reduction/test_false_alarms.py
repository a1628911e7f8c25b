"""Sound runs that look a little like the faults of test_wrong_numbers.py, and must pass."""

import json

from tests.plans import HORN, NOISY, THREE_ANTENNAS, assert_right, run_plan, with_feed

LIBRARY = {"range.calibrations": "library"}
FOUR = [0, 45, 90, 135]


def test_a_gated_three_antenna_run_is_judged_gated_and_agrees_with_itself(tmp_path):
    three = json.loads(json.dumps(THREE_ANTENNAS))
    three["antennas"][1]["expect"] = {"sense": "right"}
    changes = {
        "three_antenna": three,
        "calibration.standard": {"name": "horn"},
        "range.simulation.echoes": [{"level": -20, "delay": 30e-9}],
        "sweep.points": 401,
        "gate.span": 2e-8,
    }
    for name in ("first", "second"):
        calibration = run_plan(tmp_path, LIBRARY, changes, name=name).findings["calibration"]
        assert calibration["verdict"] == "accepted"
    assert calibration["change_db"] < -100


def test_one_frequency_of_the_wrong_sense_withdraws_no_calibration(tmp_path):
    rows = [(14e9, "left"), (14.2e9, "right"), (16e9, "right")]
    table = [{"frequency": f, "axial_ratio": 20, "tilt": 10, "sense": s} for f, s in rows]
    expect = {"measurement.aut.expect": {"sense": "right"}}
    assert run_plan(tmp_path, LIBRARY, with_feed(table=table), expect).exit_status == 1
    assert run_plan(tmp_path, LIBRARY, {"calibration": {"use": "latest"}}, name="b").results


def test_a_circular_port_in_the_antennas_null_is_not_dead(tmp_path):
    ports = {
        f"range.simulation.probe.{port}": {"axial_ratio": 0, "sense": sense}
        for port, sense in (("a", "right"), ("b", "left"))
    }
    feed = with_feed(axial_ratio=0.05, tilt=0, sense="right")
    summary = run_plan(tmp_path, ports, feed, {"measurement.scan.roll": [0, 45, 90]})
    assert summary.exit_status == 0
    assert_right(summary.run)


def test_a_delay_that_the_standard_shares_is_not_cut_by_the_gate(tmp_path):
    summary = run_plan(tmp_path, {"sweep.points": 401, "gate": {"span": 2e-8, "center": 2.8e-8}})
    assert summary.exit_status == 0
    assert_right(summary.run)


def test_noise_is_not_taken_for_a_flexing_cable(tmp_path):
    changes = {
        "range.simulation.noise_floor": -107,
        "sweep.points": 201,
        "three_antenna": THREE_ANTENNAS | {"orientations": FOUR},
        "calibration": {"standard": HORN, "orientations": FOUR, "accept": {"signal_to_noise": 15}},
    }
    summary = run_plan(tmp_path, NOISY, changes)
    assert summary.findings["calibration"]["residual_db"] > -30
    assert summary.exit_status == 0
    assert not any("flex" in each for each in summary.findings["notes"])
