"""What a check antenna that fails does to the calibration that measured it."""

import copy

import pytest

import rangectl
from tests.plans import (
    NOISY,
    THREE_ANTENNAS,
    assert_right,
    command,
    run_plan,
    with_feed,
    write_plan,
)

LIBRARY = NOISY | {"range.calibrations": "library", "sweep.if_bandwidth": 1e3}
CALIBRATE = LIBRARY | {"measurement": None}
MEASURE = LIBRARY | {"calibration": {"use": "latest"}}
MIRRORED = {"range.simulation.axes.roll.reversed": True}


def test_a_calibration_that_mirrors_its_check_antenna_is_not_used_again(tmp_path):
    checked = {"measurement.aut.expect": {"sense": "right"}}
    assert run_plan(tmp_path, LIBRARY, MIRRORED, checked, name="first").exit_status == 1
    assert "mirrored check antenna" in command("calibrations", tmp_path / "library").out
    (tmp_path / "first.results.h5").unlink()
    (withdrawn,) = (tmp_path / "library" / "rejected").glob("*.h5")
    refusals = {"latest": "was rejected", "first.h5": "antenna failed", str(withdrawn): "among"}
    for use, why in refusals.items():
        with pytest.raises(rangectl.InputError, match=why):
            run_plan(tmp_path, LIBRARY, MIRRORED, {"calibration": {"use": use}})


def test_the_wrong_check_antenna_does_not_displace_an_earlier_calibration(tmp_path):
    run_plan(tmp_path, CALIBRATE, name="good")
    wrong = {"measurement.aut.expect": {"sense": "left"}}
    assert run_plan(tmp_path, MEASURE, wrong, name="wrong").exit_status == 1
    assert run_plan(tmp_path, MEASURE).exit_status == 0


def test_one_frequency_of_the_wrong_sense_withdraws_no_calibration(tmp_path):
    rows = [(14e9, "left"), (14.2e9, "right"), (16e9, "right")]
    table = [{"frequency": f, "axial_ratio": 20, "tilt": 10, "sense": s} for f, s in rows]
    expect = {"measurement.aut.expect": {"sense": "right"}}
    assert run_plan(tmp_path, LIBRARY, with_feed(table=table), expect).exit_status == 1
    assert run_plan(tmp_path, LIBRARY, {"calibration": {"use": "latest"}}, name="b").results


def test_a_mirrored_three_antenna_run_gives_no_standard(tmp_path):
    three = copy.deepcopy(THREE_ANTENNAS)
    three["antennas"][1]["expect"] = {"sense": "right"}
    own = {"three_antenna": three, "calibration.standard": {"name": "horn"}}
    summary = run_plan(tmp_path, LIBRARY, MIRRORED, own, name="three")
    assert (summary.state, summary.positions_done) == ("rejected", 12)
    with pytest.raises(
        rangectl.InputError, match="check antenna second does not have the expected sense"
    ):
        run_plan(tmp_path, {"calibration.standard": {"name": "horn", "file": "three.h5"}})


def test_a_failed_tilt_withdraws_a_calibration_until_its_standard_is_corrected(tmp_path):
    filing, latest = {"range.calibrations": "library"}, {"calibration": {"use": "latest"}}
    checked = {"measurement.aut.expect": {"tilt": 25}, "measurement.scan.roll": [40]}
    run = run_plan(tmp_path, filing, checked, {"calibration.standard.tilt": 20}, name="cal").run
    with pytest.raises(rangectl.InputError, match="was rejected"):
        rangectl.check(write_plan(tmp_path, filing, latest))
    rows = "".join(f"{each},38,0.7,left,16\n" for each in (14e9, 16e9))
    table = tmp_path / "horn.csv"
    table.write_text("frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi\n" + rows)
    assert rangectl.reduce(run, standard=table).exit_status == 0
    assert_right(run_plan(tmp_path, filing, latest).run)


def test_a_mirrored_check_antenna_disproves_the_calibrations_before_it_too(tmp_path):
    run_plan(tmp_path, CALIBRATE, MIRRORED, name="first")
    run_plan(tmp_path, LIBRARY, MIRRORED, {"measurement.aut.expect": {"sense": "right"}}, name="b")
    with pytest.raises(rangectl.InputError, match="calibration-disproved"):
        rangectl.check(write_plan(tmp_path, MEASURE))
