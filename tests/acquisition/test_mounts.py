"""The person on the range: mounts, manual axes, and the rule on --yes."""

import re
import signal

import pytest

import rangectl
from tests.plans import assert_right, assert_safe, command, run_plan, stored, write_plan

ASKS = {"range.simulation.mounts": "ask"}
CALIBRATE = ASKS | {"measurement": None}


def test_each_mount_is_asked_for_with_rf_off_and_the_axes_at_zero(tmp_path, benches):
    asked = []

    def ask(instruction):
        world = benches[0].world
        assert_safe(benches[0])
        assert world.axes["roll"].true_deg(world.clock.monotonic()) == 0
        asked.append(instruction)
        return True

    assert_right(run_plan(tmp_path, ASKS, ask=ask).run)
    assert [each.split()[:2] for each in asked] == [["Mount", "horn"], ["Mount", "feed"]]


def test_yes_answers_only_the_first_question(tmp_path, benches):
    run = tmp_path / "run.h5"
    ended = command("run", write_plan(tmp_path, ASKS), "--out", run, "--yes")
    assert ended.status == 4
    assert "Waiting for a person: Mount feed" in ended.out
    assert not stored(run).stages["measurement"].done.any()
    assert_safe(benches[0])
    assert command("resume", run).status == 4
    assert command("resume", run, "--yes").status == 0
    assert_right(run)


def test_with_nobody_there_nothing_is_measured(tmp_path):
    summary = run_plan(tmp_path, ASKS)
    assert (summary.exit_status, summary.positions_done) == (4, 0)


def test_yes_cannot_vouch_for_a_mount_that_nobody_was_asked_for(tmp_path):
    def progress(now):
        if now.done == now.total:
            signal.raise_signal(signal.SIGINT)

    run = run_plan(tmp_path, ASKS, yes=True, progress=progress).run
    assert rangectl.resume(run, yes=True).state == "waiting"
    assert rangectl.resume(run, yes=True).state == "complete"


def test_ctrl_c_at_a_question_stops_the_run(tmp_path, benches):
    summary = run_plan(tmp_path, ASKS, ask=lambda _: signal.raise_signal(signal.SIGINT))
    assert summary.exit_status == 3
    assert "at the question: Mount horn" in summary.reason
    assert_safe(benches[0])


MANUAL = ASKS | {"range.positioner.axes.roll": {"model": "manual", "limits": [-180, 180]}}


def test_a_manual_axis_is_turned_by_a_person(tmp_path):
    asked = []
    scan = {"measurement.scan": {"azimuth": [0, 20], "roll": [0, 45]}}
    assert_right(run_plan(tmp_path, MANUAL, scan, ask=lambda text: not asked.append(text)).run)
    turns = [re.findall(r"Turn roll by hand to (\d+)°", each) for each in asked]
    assert turns == [["0"], ["45"], ["90"], ["0"], ["45"]]


def test_a_manual_axis_is_at_zero_while_an_antenna_is_mounted(tmp_path):
    asked = []
    run_plan(tmp_path, MANUAL, {"measurement.scan.roll": 90}, ask=lambda s: not asked.append(s))
    assert re.fullmatch(r"Turn roll by hand to 0°\. Mount feed .*\. Turn roll .* 90°", asked[3])


def test_an_axis_that_cannot_reach_zero_waits_as_near_as_it_can(tmp_path):
    narrow = {"range.positioner.axes.roll.limits": [10, 100], "calibration.orientations": [10, 100]}
    asked = []
    summary = run_plan(
        tmp_path, ASKS, narrow, {"measurement.scan.roll": 10}, ask=lambda s: not asked.append(s)
    )
    assert_right(summary.run)
    assert "stands at roll 10°" in asked[1]


def test_a_manual_axis_can_be_worked_by_resuming(tmp_path):
    states = [run_plan(tmp_path, MANUAL, yes=True).state]
    states += [rangectl.resume(tmp_path / "plan.h5", yes=True).state for _ in range(3)]
    assert states == ["waiting"] * 3 + ["complete"]
    assert_right(tmp_path / "plan.h5")


def test_a_controller_that_lost_its_zero_is_not_trusted_on_resume(tmp_path):
    axes = {"roll": {"channel": "X", "limits": [-180, 180], "speed": 50}}
    grbl = {"range.positioner": {"model": "grbl", "resource": "ASRL3::INSTR", "axes": axes}}

    def progress(_):
        signal.raise_signal(signal.SIGINT)

    run = run_plan(tmp_path, CALIBRATE, grbl, yes=True, progress=progress).run
    waiting = rangectl.resume(run, yes=True)
    assert waiting.state == "waiting"
    assert waiting.reason.startswith("Turn roll by hand to 0°")
    assert rangectl.resume(run, yes=True).state == "complete"


@pytest.mark.parametrize(
    ("second", "state"),
    [(CALIBRATE, "complete"), (ASKS | {"calibration": {"use": "c.h5"}}, "waiting")],
)
def test_the_rule_holds_across_plans(second, state, tmp_path):
    run_plan(tmp_path, {"measurement": None}, name="c")
    plans = [write_plan(tmp_path, CALIBRATE, name="a"), write_plan(tmp_path, second, name="b")]
    summaries = rangectl.run_all(plans, tmp_path / "runs", yes=True)
    assert [each.state for each in summaries] == ["complete", state]


def test_only_true_confirms_a_mount(tmp_path):
    summary = run_plan(tmp_path, ASKS, ask=lambda _: "no")
    assert (summary.state, summary.positions_done) == ("waiting", 0)
