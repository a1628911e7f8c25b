"""A later calibration that shows the range to have changed puts the earlier ones out of use."""

import shutil

import pytest

import rangectl
from rangectl.commands.calibrations import calibrations
from rangectl.system.clock import VirtualClock
from tests.plans import FIXED, HORN, assert_right, forecast_codes, run_plan, write_plan

MONDAY_S, DAY_S = 1.7e9, 86400
PORT = {"axial_ratio": 30, "sense": "right"}
RANGE = {
    "range.calibrations": "library",
    "range.simulation.probe": {"a": PORT | {"tilt": 0}, "b": PORT | {"tilt": 90}},
}
LOSSY = {"range.simulation.probe.b.loss": 3}
BETWEEN = {"sweep.start": 14.33e9, "sweep.stop": 15.1e9, "sweep.points": 37}
LATEST, NAMED = ({"calibration": {"use": each}} for each in ("latest", "day0.h5"))


def calibrate(folder, day, *changes):
    clock = VirtualClock(MONDAY_S + day * DAY_S)
    return run_plan(folder, RANGE, {"measurement": None}, *changes, name=f"day{day}", clock=clock)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return calibrate(tmp_path_factory.mktemp("monday"), 0).run.parent


@pytest.fixture
def monday(made, tmp_path):
    return shutil.copytree(made, tmp_path, dirs_exist_ok=True)


def assert_disproved(folder, *uses):
    for use in uses:
        with pytest.raises(rangectl.InputError, match="calibration-disproved"):
            rangectl.check(write_plan(folder, RANGE, use))


def test_a_rejection_for_change_holds_until_the_range_is_calibrated_again(monday):
    """latest-after-rejection"""
    assert calibrate(monday, 1, LOSSY).state == "rejected"
    assert_disproved(monday, LATEST, NAMED)
    anyway = LATEST | {"overrule": ["calibration-disproved"]}
    overruled = run_plan(monday, RANGE, anyway, name="copy")
    assert overruled.outcome.overruled == ("calibration-disproved",)
    assert_disproved(monday, {"calibration": {"use": "copy.h5"}})
    assert calibrate(monday, 2, LOSSY, {"calibration.accept.change": "off"}).exit_status == 0
    assert_right(run_plan(monday, RANGE, LOSSY, LATEST).run)
    assert_disproved(monday, NAMED)


@pytest.mark.parametrize(
    "change",
    [
        {"range.simulation.probe.b.loss": 200},
        {"range.simulation.antennas": [HORN | {"gain": 13}]},
        LOSSY | {"calibration.method": "copolar"},
        LOSSY | BETWEEN,
    ],
    ids=["a dead port", "the level", "a co-polar one", "another sweep"],
)
def test_other_signs_of_a_change_disprove_it_too(monday, change):
    calibrate(monday, 1, change)
    assert_disproved(monday, LATEST)
    assert [bool(each.disproved_by) for each in calibrations(monday / "library")[0]] == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    "change",
    [
        {"range.simulation.noise_floor": -92},
        LOSSY | {"sweep.power": -5},
        BETWEEN,
        LOSSY | {"sweep.start": 16e9, "sweep.stop": 18e9},
    ],
    ids=["noise", "another set-up", "another sweep", "the next band"],
)
def test_a_calibration_that_shows_no_change_disproves_nothing(monday, change):
    calibrate(monday, 1, change)
    assert "calibration-reused" in forecast_codes(write_plan(monday, RANGE, LATEST))


def test_a_mistake_that_was_put_right_disproves_nothing(monday):
    calibrate(monday, 1, LOSSY)
    assert calibrate(monday, 2).exit_status == 0
    assert "calibration-reused" in forecast_codes(write_plan(monday, RANGE, NAMED))


def test_so_it_is_with_one_port(tmp_path):
    for day, loss_db in enumerate((0, 3, 0)):
        calibrate(tmp_path, day, FIXED, {"range.simulation.probe.a.loss": loss_db})
    assert "calibration-reused" in forecast_codes(write_plan(tmp_path, RANGE, FIXED, NAMED))


def test_only_what_is_measured_after_the_change_is_affected(monday):
    evening = VirtualClock(MONDAY_S + 3600)
    before = run_plan(monday, RANGE, LATEST, name="before", clock=evening).run
    asks = {"range.simulation.mounts": "ask"}
    waiting = run_plan(monday, RANGE, LATEST, asks, name="waiting", clock=evening).run
    calibrate(monday, 1, LOSSY)
    after = run_plan(monday, RANGE, LOSSY, {"calibration": "none"}, name="after").run
    assert rangectl.reduce(before, calibration="latest").exit_status == 0
    assert rangectl.reduce(after, calibration="latest").exit_status == 1
    with pytest.raises(rangectl.InputError, match="out of date"):
        rangectl.resume(waiting, yes=True)


def test_one_that_a_person_sets_aside_is_not_used_and_disproves_nothing(monday):
    calibrate(monday, 1, LOSSY, {"calibration.accept.change": "off"})
    (rejected := monday / "library" / "rejected").mkdir()
    shutil.move(max((monday / "library").glob("*.h5")), rejected)
    assert "calibration-reused" in forecast_codes(write_plan(monday, RANGE, LATEST))
    with pytest.raises(rangectl.InputError, match="among the library's rejected"):
        rangectl.check(write_plan(monday, RANGE, {"calibration": {"use": "day1.h5"}}))
