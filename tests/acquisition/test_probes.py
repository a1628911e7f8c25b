"""Probes whose two readings are taken apart: turned, rolled, or switched by hand."""

import json
import re
import signal

import numpy as np
import pytest

import rangectl
from rangectl.simulator import simulated_operator
from rangectl.simulator.mechanics import AxisMechanism
from rangectl.simulator.world import World
from tests.chambers import codes, finding
from tests.plans import (
    FIXED,
    HAND_SWITCHED,
    HAND_TURNED,
    MOTOR_TURNED,
    THREE_ANTENNAS,
    against_truth,
    assert_right,
    assert_safe,
    columns,
    command,
    faults,
    raw_arrays,
    run_plan,
    stored,
    with_feed,
    write_plan,
)

ASKS = {"range.simulation.mounts": "ask"}
ACROSS = {"start": -40, "stop": 40, "step": 10}
CUT = {"measurement.scan": {"azimuth": ACROSS}}
SHORT = {"start": -10, "stop": 10, "step": 5}
"""This is the shortest cut that has a pass of its own."""
THREE_CUTS = {"measurement.scan": {"azimuth": SHORT, "roll": [0, 45, 90]}}
IN_PASSES = pytest.mark.parametrize(
    "probe", [MOTOR_TURNED, HAND_TURNED, HAND_SWITCHED], ids=["motor", "hand", "switch"]
)


def instructions(folder, *changes, each=lambda: None):
    """What a person is asked, from the mount of the antenna under test on."""
    asked = []
    summary = run_plan(folder, ASKS, *changes, ask=lambda text: not (each() or asked.append(text)))
    assert summary.exit_status == 0
    assert_right(summary.run)
    return asked[next(at for at, text in enumerate(asked) if "Mount feed" in text) :]


def stop_at(count):
    def progress(now):
        if (now.stage, now.done) == ("measurement", count):
            signal.raise_signal(signal.SIGINT)

    return progress


RATIO = {"calibration.method": "ratio", "calibration.orientations": [0, 45, 90, 135]}
OWN_STANDARD = {
    "three_antenna": THREE_ANTENNAS | {"distance": 3, "through": True},
    "calibration.standard": {"name": "horn"},
}
PLANS = {
    "raster, ratio": RATIO
    | {
        "measurement.scan": {
            "azimuth": [-40, -20, 0, 20, 40],
            "elevation": [-20, 15],
            "roll": [0, 70],
        }
    },
    "ABBA": THREE_CUTS | {"sweep.order": "ABBA", "measurement.reference": {"every": 6}},
    "repeats": THREE_CUTS | {"sweep.repeats": 2, "measurement.reference": True},
    "each position, three antennas": OWN_STANDARD
    | {"measurement.scan": {"azimuth": SHORT, "approach": "below", "change_port": "position"}},
}


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("probe", [MOTOR_TURNED, HAND_SWITCHED], ids=["motor", "switch"])
def test_the_truth_is_recovered(probe, plan, tmp_path, benches):
    summary = run_plan(tmp_path, probe, PLANS[plan])
    assert summary.exit_status == 0
    assert summary.positions_done == summary.positions_total
    assert_right(summary.run)
    assert_safe(benches[0])
    assert "assumed" not in summary.findings


@pytest.mark.parametrize(
    ("probe", "feed"),
    [
        (MOTOR_TURNED, {"axial_ratio": 0, "sense": "left"}),
        (FIXED, {"axial_ratio": 12, "tilt": -70, "sense": "left"}),
        *(
            (probe, {"sense": "linear", "tilt": tilt})
            for probe in (MOTOR_TURNED, FIXED)
            for tilt in (0, 45)
        ),
    ],
)
def test_a_pure_probe_with_one_port_measures_any_antenna(probe, feed, tmp_path):
    pure = {"range.simulation.probe.a": {"sense": "linear", "tilt": 0}}
    summary = run_plan(tmp_path, probe, pure, with_feed(**feed))
    assert summary.exit_status == 0
    assert_right(summary.run)
    assert not summary.findings["flags"]["ports_alike"]


def test_a_person_turns_the_probe_once_for_each_cut_while_nothing_moves_or_radiates(
    tmp_path, benches
):
    turns = instructions(tmp_path, HAND_TURNED, THREE_CUTS, each=lambda: assert_safe(benches[0]))
    upright = "90°, clockwise as seen from the antenna"
    assert turns[1:] == [f"Turn probe by hand to {each}" for each in (upright, "0°") * 2]


def test_a_person_throws_the_switch_once_for_each_cut(tmp_path):
    throws = instructions(tmp_path, HAND_SWITCHED, THREE_CUTS)[1:]
    assert throws == [f"Set the switch by hand to port {each}" for each in "BABA"]


@pytest.mark.parametrize(
    ("change", "turns"),
    [
        (THREE_CUTS | {"measurement.scan.change_port": "scan"}, 1 + 1),
        (CUT | {"measurement.scan.change_port": "position"}, 9 + 1),
        ({"measurement.scan": {"roll": [0, 90], "azimuth": ACROSS}}, 1 + 1),
        ({"measurement.scan": {"sphere": 45}}, 5 + 1),
        ({"measurement.scan": {"file": "scattered.csv"}}, 1 + 1),
        (CUT | {"uncertainty.drift.phase": 1}, 1),
        (THREE_CUTS | {"measurement.reference": True}, 3 + 4),
        (THREE_CUTS | {"measurement.reference": {"every": 100}}, 3 + 2),
    ],
    ids=[
        "scan",
        "position",
        "short cuts",
        "sphere",
        "list",
        "stated",
        "reference",
        "rare reference",
    ],
)
def test_check_counts_the_turns_that_a_run_asks_for(change, turns, tmp_path):
    rows = np.random.default_rng(1).integers(-40, 40, (12, 2))
    np.savetxt(tmp_path / "scattered.csv", rows, "%d", ",", header="az,el", comments="")
    assert len(instructions(tmp_path, HAND_TURNED, change)) - 1 == turns
    said = rangectl.check(tmp_path / "plan.yaml").steps[-1]
    assert said.endswith("by hand once" if turns == 1 else f"by hand {turns} times")


def test_a_roll_that_a_person_sets_stays_put_between_a_cuts_two_passes(tmp_path):
    roll = {"range.positioner.axes.roll": {"model": "manual", "limits": [-180, 180]}}
    run_plan(tmp_path, HAND_TURNED, roll, THREE_CUTS, {"measurement.reference": True})
    scan, reference = (raw_arrays(tmp_path / "plan.h5", n) for n in ("measurement", "reference"))
    for cut in scan["sweep_time_s"].reshape(3, -1):
        returns = reference["sweep_time_s"]
        assert not ((cut.min() < returns) & (returns < cut.max())).any()


def test_the_probe_axis_has_its_own_direction_and_zero(tmp_path):
    wiring = {"reversed": True, "offset": 100}
    axis = {"channel": "2B", "limits": [-5, 95], "speed": 50} | wiring
    real = {"range.simulation.axes.probe": wiring, "range.positioner.axes.probe": axis}
    pure = {"range.simulation.probe.a": {"sense": "linear", "tilt": 0}, "calibration": "none"}
    assert against_truth(run_plan(tmp_path, FIXED, real, pure).run).polarization_db.max() < -100


@pytest.mark.parametrize(
    "probe",
    [MOTOR_TURNED | {"measurement.scan": {"roll": ACROSS}}, FIXED],
    ids=["turned", "rolled"],
)
def test_each_reading_is_worked_out_with_the_angles_read_for_it(probe, tmp_path, monkeypatch):
    """Every move of roll or probe stops up to 0.4° off, and the encoder shows it."""
    move, random = AxisMechanism.move, np.random.default_rng(3)
    loose = {"limits": [-185, 185], "speed": 49, "tolerance": 0.5}

    def inexact(axis, target_deg, *rest):
        miss_deg = round(random.uniform(-0.4, 0.4), 2) if axis.speed == 49 else 0
        move(axis, target_deg + miss_deg, *rest)

    monkeypatch.setattr(AxisMechanism, "move", inexact)
    axes = {"range.positioner.axes.roll": loose | {"channel": "1A"}}
    if probe is not FIXED:
        axes["range.positioner.axes.probe"] = loose | {"channel": "2B"}
    run = run_plan(
        tmp_path, probe, axes, with_feed(axial_ratio=3, tilt=25, sense="right", imbalance=0)
    ).run
    raw = raw_arrays(run, "measurement")
    assert np.abs(np.diff(raw["sweep_read_back_deg"][..., 2]) % 90).max() > 0.01
    assert_right(run)


@pytest.mark.parametrize("stack", ["azimuth-over-elevation", "elevation-over-azimuth"])
def test_a_little_play_in_the_axes_does_little_at_the_back_pole(stack, tmp_path, monkeypatch):
    move, random = AxisMechanism.move, np.random.default_rng(1)
    angles = {"azimuth": [0, 90, 170, 178, 180], "roll": [0, 45], "elevation": [10, 0]}
    scan = {"measurement.scan": angles}
    wide = with_feed(axial_ratio=3, tilt=25, sense="right", beamwidth=300)
    plan = (MOTOR_TURNED, scan, wide, {"range.positioner.stack": stack})
    exact = columns(run_plan(tmp_path, *plan, name="exact").run)

    def inexact(axis, target_deg, *rest):
        move(axis, target_deg + random.uniform(-0.03, 0.03), *rest)

    monkeypatch.setattr(AxisMechanism, "move", inexact)
    found = columns(run_plan(tmp_path, *plan).run)
    assert found.axial_ratio_db == pytest.approx(exact.axial_ratio_db, abs=0.1)
    assert found.gain_dbi == pytest.approx(exact.gain_dbi, abs=0.05)


@pytest.mark.parametrize(
    ("count", "probe"),
    [
        (2, MOTOR_TURNED),
        (5, HAND_TURNED),
        (7, HAND_SWITCHED),
        (12, HAND_TURNED),
        (17, MOTOR_TURNED),
    ],
)
def test_a_run_resumes_in_mid_pass_and_takes_no_sweep_twice(probe, count, tmp_path):
    plan = (probe, THREE_CUTS, {"measurement.reference": {"every": 10}})
    stopped = run_plan(tmp_path, *plan, progress=stop_at(count))
    assert stopped.exit_status == 3
    before = raw_arrays(stopped.run, "measurement")
    kept = (before["done"][:, None] | before["stored_ahead"]) == 1
    assert kept.sum() == count
    assert stopped.positions_half_done == count - 2 * before["done"].sum()
    seen = []
    assert rangectl.resume(stopped.run, progress=seen.append).exit_status == 0
    assert [each.done for each in seen] == list(range(count + 1, 31))
    assert (raw_arrays(stopped.run, "measurement")["sweep_time_s"] == before["sweep_time_s"])[
        kept
    ].all()
    assert_right(stopped.run)


def test_a_position_with_one_reading_has_no_result_but_keeps_its_sweep(tmp_path):
    run = run_plan(tmp_path, MOTOR_TURNED, CUT, progress=stop_at(12)).run
    assert "6 more read on one port" in command("status", run).out
    rangectl.reduce(run)
    assert np.isfinite(columns(run).axial_ratio_db[:, 0]).tolist() == [True] * 3 + [False] * 6
    assert (columns(run).flags[3:] == 1).all()
    names = [each.name for each in rangectl.export(run, tmp_path / "raw.s1p")]
    assert len([each for each in names if each.startswith("measurement")]) == 12
    assert rangectl.write_report(run).exists()


@pytest.mark.parametrize(
    "change",
    [
        CUT | {"measurement.reference": True},
        {"range.positioner.axes.roll": {"model": "manual", "limits": [0, 90]}},
    ],
    ids=["reference", "rolled by hand"],
)
def test_each_antenna_is_mounted_once_however_often_the_run_waits(change, tmp_path):
    summary, asked = run_plan(tmp_path, ASKS, HAND_TURNED, change), []

    def every_other(text):
        asked.append(text)
        return len(asked) % 2 == 1

    while summary.state == "waiting":
        summary = rangectl.resume(summary.run, ask=every_other)
    assert len(asked) > 8
    assert re.findall(r"Mount (\w+)", " ".join(asked[::2])) == ["horn", "feed"]
    assert_right(summary.run)


@pytest.mark.parametrize(
    "change",
    [HAND_TURNED, {"range.positioner.axes.roll": {"model": "manual", "limits": [0, 90]}}],
    ids=["probe", "roll"],
)
def test_a_calibration_resumed_at_a_question_is_taken_again_whole(change, tmp_path, monkeypatch):
    """When the run is resumed, the receiver's phase has stepped."""
    asked, readings = [], World.readings

    def interrupt_the_second(text):
        asked.append(text)
        if len(asked) == 2:
            signal.raise_signal(signal.SIGINT)
        return True

    stopped = run_plan(tmp_path, ASKS, change, ask=interrupt_the_second)
    assert stopped.exit_status == 3
    monkeypatch.setattr(World, "readings", lambda *each: readings(*each) * np.exp(0.7j))
    summary = rangectl.resume(stopped.run, ask=interrupt_the_second)
    assert asked[2].startswith("Check that horn is still mounted")
    assert "retake" in [each.kind for each in stored(stopped.run).events]
    assert (summary.exit_status, codes(summary)) == (0, [])
    assert_right(stopped.run)


def test_on_resuming_the_antenna_is_not_mounted_again(tmp_path):
    run = run_plan(tmp_path, ASKS, HAND_TURNED, CUT, ask=lambda _: True, progress=stop_at(12)).run
    waiting = rangectl.resume(run)
    assert re.match(r"Check that feed is still mounted.*by hand to 90°, clockwise", waiting.reason)
    summary = rangectl.resume(run, yes=True, ask=lambda _: True)
    assert finding(summary, "passes-joined").positions == ((3, 8),)


@pytest.mark.parametrize("probe", [HAND_TURNED, HAND_SWITCHED], ids=["probe", "switch"])
def test_yes_confirms_one_turn_and_no_more(probe, tmp_path):
    summaries = [run_plan(tmp_path, ASKS, probe, CUT, yes=True)]
    while summaries[-1].state == "waiting":
        summaries.append(rangectl.resume(tmp_path / "plan.h5", yes=True))
    # The mount and three turns for the standard; the mount and one turn for the cut, and one back.
    assert [each.state for each in summaries] == ["waiting"] * 6 + ["complete"]
    assert_right(tmp_path / "plan.h5")
    assert "joined-series" not in codes(summaries[-1])


def test_yes_cannot_confirm_a_turn_that_nobody_was_asked_for(tmp_path):
    run = run_plan(tmp_path, ASKS, HAND_TURNED, CUT, ask=lambda _: True, progress=stop_at(9)).run
    assert rangectl.resume(run, yes=True).state == "waiting"


@pytest.mark.parametrize("sweep", [3, 12, 20])
def test_a_fault_in_any_pass_costs_nothing(sweep, tmp_path):
    summary = run_plan(
        tmp_path, MOTOR_TURNED, CUT, faults({"kind": "link_dropped", "sweep": sweep})
    )
    assert (summary.exit_status, summary.faults) == (0, 1)
    assert_right(summary.run)


def test_a_probe_that_was_not_turned_is_named(tmp_path, monkeypatch):
    carry_out = simulated_operator.carry_out
    monkeypatch.setattr(
        simulated_operator, "carry_out", lambda world, asked: carry_out(world, asked | {"turn": {}})
    )
    summary = run_plan(tmp_path, HAND_TURNED)
    assert (summary.state, "it did not turn" in summary.reason) == ("rejected", True)
    idle = run_plan(tmp_path, HAND_TURNED, CUT, {"calibration": "none"}, name="one roll")
    assert finding(idle, "ports-alike").severity == "failed"
    rolled = run_plan(tmp_path, HAND_TURNED, THREE_CUTS, {"calibration": "none"}, name="rolls")
    assert [each["name"] for each in rolled.failed_checks] == ["ports"]


def test_rolling_the_antenna_stands_in_for_port_b_on_boresight(tmp_path):
    summary = run_plan(tmp_path, FIXED, {"measurement.scan.roll": [-30, 0, 45]})
    assert_right(summary.run)
    assert summary.findings["assumed"] == ["antenna_rolled"]
    assert stored(summary.run).stages["calibration"].ports == "AA"


def test_a_circular_probe_with_one_port_is_named(tmp_path):
    circular = {"range.simulation.probe.a": {"axial_ratio": 0, "sense": "right"}}
    assert "the probe is circular" in run_plan(tmp_path, FIXED, circular).reason


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (FIXED | CUT, r"yaml:\d+: azimuth -40° is off boresight.*`probe` axis.*gain_only"),
        (FIXED | {"measurement.scan.roll": 120}, r"roll 210° is outside.*rolled 90° past"),
        (FIXED | {"range.positioner.axes.roll": None}, "needs a switch, .* or a `roll` axis"),
        (
            FIXED | {"calibration.method": "ratio", "calibration.orientations": [0, 45, 90]},
            "ratio method needs two ports",
        ),
        (
            MOTOR_TURNED | {"range.positioner.axes.probe.limits": [0, 80]},
            "must take in 0°.* and 90°",
        ),
        ({"range.positioner.axes.probe": {"model": "manual", "limits": [0, 90]}}, "has a switch"),
        ({"range.switch.model": "manual"}, "has no address"),
        ({"range.switch.channel": None}, "switch.channel: is missing"),
        (MOTOR_TURNED | {"measurement.scan": {"probe": [0, 90]}}, "unknown key"),
    ],
)
def test_what_a_probe_cannot_do_is_refused_before_anything_moves(change, complaint, tmp_path):
    with pytest.raises(rangectl.InputError, match=complaint):
        rangectl.check(write_plan(tmp_path, change))


def test_a_calibration_serves_only_the_probe_that_it_fits(tmp_path):
    run_plan(tmp_path, MOTOR_TURNED, {"measurement": None}, name="turned")
    use = {"calibration": {"use": "turned.h5"}}
    assert_right(run_plan(tmp_path, HAND_TURNED, use, CUT, name="by hand").run)
    assert_right(run_plan(tmp_path, FIXED, use, name="rolled").run)
    with pytest.raises(rangectl.InputError, match="switch is none, not keysight"):
        run_plan(tmp_path, use)
    with pytest.raises(rangectl.InputError, match="probe offset is 0°, not 5°"):
        run_plan(tmp_path, MOTOR_TURNED, use, {"range.positioner.axes.probe.offset": 5})


@pytest.mark.usefixtures("usual_looks")
@pytest.mark.parametrize("probe", [MOTOR_TURNED | THREE_CUTS, HAND_SWITCHED | CUT, FIXED])
def test_check_predicts_the_time(probe, tmp_path):
    run = stored(run_plan(tmp_path, probe, {"sweep.points": 501}).run)
    taken_s = run.events[-1].time_s - run.created_s
    assert rangectl.check(tmp_path / "plan.yaml").duration_s == pytest.approx(taken_s, rel=0.1)


def test_check_warns_of_an_angle_that_a_person_must_set_twice(tmp_path):
    manual = {"model": "manual", "limits": [-180, 180]}

    def warnings(axis):
        plan = write_plan(
            tmp_path, HAND_TURNED, THREE_CUTS, {f"range.positioner.axes.{axis}": manual}
        )
        return [each for each in rangectl.check(plan).findings if each.code == "set-twice-by-hand"]

    (warned,) = warnings("azimuth")
    assert "azimuth" in warned.message
    assert warnings("roll") == []


@IN_PASSES
def test_doctor_tests_a_range_with_any_probe(probe, tmp_path):
    ended = command("doctor", write_plan(tmp_path, probe), "--move", "--json")
    assert ended.status == 0
    assert "one-port-tested" in [each["code"] for each in json.loads(ended.out)["checks"]]
