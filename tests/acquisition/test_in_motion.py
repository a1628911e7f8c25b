"""Rows taken in motion: their speed and room, and every way in which one can go wrong."""

import gc
import json
import re
import signal

import numpy as np
import pytest

import rangectl
from rangectl.acquisition import rows
from rangectl.acquisition.angle_poller import AnglePoller
from rangectl.simulator.mechanics import AxisMechanism
from tests.motion import (
    ROTATOR,
    assert_accurate,
    at_sweeps,
    controller,
    cut,
    hesitate,
    off_axis,
    readings,
    without_speed_command,
)
from tests.plans import (
    HAND_SWITCHED,
    against_truth,
    assert_right,
    assert_safe,
    command,
    event_codes,
    events,
    faults,
    forecast_codes,
    raw_arrays,
    run_plan,
    stored,
    write_plan,
)

ONE_ROW, TWO_ROWS = cut(-8, 8), cut(-8, 8, roll=[0, 10])
LONG_ROWS = cut(roll=[0, 10])
NO_SWITCH = {"range.switch": None}
TWO_SOURCES = NO_SWITCH | {"range.receiver.parameter": {"a": "S31", "b": "S32"}}
IN_SECOND_ROW = 74
"""A sweep's number: the calibration, the timing and the first row take 54."""


def run_rotator(folder, *changes, name="plan"):
    """Roll takes no time here, and no intervals are worked out, to keep the tests quick."""
    quick = {"channel": 1, "limits": [-185, 185], "speed": 1000}
    brief = {"calibration.orientations": [0, 90], "uncertainty": "off"}
    return run_plan(
        folder, ROTATOR, {"range.positioner.axes.roll": quick}, brief, *changes, name=name
    )


def duration_s(run):
    return stored(run).events[-1].time_s - stored(run).events[0].time_s


@pytest.mark.usefixtures("usual_looks")
def test_two_rows_on_a_heavy_rotator_take_a_fraction_of_the_time_and_check_says_so(tmp_path):
    scan = cut(-60, 60, roll=[0, 90]) | {"calibration": "none", "uncertainty": "off"}
    plans = {
        name: write_plan(tmp_path, ROTATOR, scan, {"measurement.scan.continuous": on}, name=name)
        for name, on in (("moving", True), ("stepped", False))
    }
    took_s = {name: duration_s(rangectl.run(each, tmp_path).run) for name, each in plans.items()}
    assert took_s["stepped"] / took_s["moving"] > 4
    for name, plan in plans.items():
        forecast = rangectl.check(plan)
        assert forecast.duration_s == pytest.approx(took_s[name], rel=0.05)
        assert forecast.stepped_s == pytest.approx(took_s["stepped"], rel=0.05)
        assert forecast.continuous_s == pytest.approx(took_s["moving"], rel=0.05)
        advice = [each.message for each in forecast.findings if each.code == "motion-advice"]
        assert ["`continuous: true`" in each for each in advice] == [True] * (name == "stepped")
    assert "stepped), not counting" in command("check", plans["moving"]).out
    assert "in motion), not counting" in command("check", plans["stepped"]).out
    assert json.loads(command("check", plans["moving"], "--json").out)["continuous_s"] < 35


def test_motion_is_not_suggested_where_the_sweeps_take_the_time(tmp_path):
    slow = {"sweep.if_bandwidth": 10, "measurement.scan.continuous": False}
    assert forecast_codes(write_plan(tmp_path, ROTATOR, cut(), slow)) == []
    moving = rangectl.check(write_plan(tmp_path, ROTATOR, cut(), {"sweep.if_bandwidth": 10}))
    assert [each.code for each in moving.findings] == ["motion-advice"]
    assert moving.continuous_s > moving.stepped_s


def test_the_speed_follows_the_sweeps_real_time_and_is_put_back(tmp_path, benches, monkeypatch):
    at_sweeps(monkeypatch, dict.fromkeys(range(999), lambda world: world.clock.sleep(0.03)))
    summary = run_rotator(tmp_path, TWO_ROWS, readings(speed=45))
    assert_accurate(summary, rows=2)
    assert summary.findings["motion"]["speed_deg_per_s"] == pytest.approx(1 / 0.164, rel=0.02)
    assert benches[0].world.axes["azimuth"].speed == 45
    assert events(summary.run, "retake") == []


def test_an_axis_is_never_made_faster_than_it_was_found(tmp_path):
    summary = run_rotator(tmp_path, ONE_ROW, readings(speed=4))
    assert_accurate(summary)
    assert summary.findings["motion"]["speed_deg_per_s"] == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize(
    ("limits", "stepped"), [([-185, 185], 0), ([-20, 185], 5), ([-20, 20], 9), ([-21, 22], 3)]
)
def test_the_run_up_stays_within_the_limits_or_the_ends_are_stepped(
    limits, stepped, tmp_path, benches
):
    summary = run_rotator(tmp_path, LONG_ROWS, {"range.positioner.axes.azimuth.limits": limits})
    assert_accurate(summary, rows=2, stepped=stepped)
    low, high = benches[0].world.axes["azimuth"].travelled_deg
    assert max(limits[0], -23) <= low <= -20 and 20 <= high <= min(limits[1], 23)


def receiver(model, **sweep):
    resource = "ASRL7::INSTR" if model == "nanovna-h" else "GPIB0::16::INSTR"
    return off_axis(x=0.3) | {
        "range.receiver": {"model": model, "resource": resource},
        "sweep": {"start": 1e9, "stop": 2e9, "points": 51, "if_bandwidth": 1000} | sweep,
    }


@pytest.mark.parametrize(
    "change",
    [
        controller("grbl", "ASRL2::INSTR", "XY") | {"range.simulation.axes": {}},
        receiver("librevna") | controller("innco-co3000", "GPIB0::7::INSTR", ["DT1", "DT2"]),
        receiver("keysight-ena") | controller("mi-4190", "GPIB0::4::INSTR", "12"),
        receiver("copper-mountain")
        | controller("maturo-ncd", "TCPIP::ncd.example::200::SOCKET", "12", speed=6),
        receiver("rs-znb")
        | controller("hamlib-rotctld", "TCPIP::r.example::1::SOCKET", ["el", "az"], speed=6),
        without_speed_command(8),
    ],
    ids=lambda each: each["range.positioner"]["model"],
)
def test_every_controller_runs_through_a_row_with_any_receiver(change, tmp_path, benches):
    summary = run_rotator(tmp_path, TWO_ROWS, change)
    assert_accurate(summary, rows=2)
    assert not [each for each in stored(summary.run).events if each.kind in ("retake", "fault")]
    assert_safe(benches[0])


@pytest.mark.parametrize(
    "change",
    [
        receiver("nanovna-h", points=201, if_bandwidth=2000),
        receiver("hp-8753", points=60, averages=2),
        receiver("keysight-fieldfox"),
    ],
    ids=lambda each: each["range.receiver"]["model"],
)
def test_so_do_receivers_whose_rf_stays_on_also_in_pieces_and_averaged(change, tmp_path):
    assert_accurate(run_rotator(tmp_path, ONE_ROW, change))


@pytest.mark.parametrize(
    ("change", "count", "stepped"),
    [
        (cut(8, -8, roll=[0, 10], serpentine=False), 2, 0),
        (cut(-8, 8, roll=[0, 10], approach="above"), 2, 0),
        (ROTATOR | cut(-16, 16, 2, "roll", azimuth=[0, 30]), 2, 0),
        (cut(-1, 1, 0.1), 1, 0),
        (TWO_ROWS | {"sweep.order": "ABBA"}, 2, 0),
        (LONG_ROWS | {"measurement.reference": {"every": 15}}, 6, 4),
        (TWO_ROWS | HAND_SWITCHED | off_axis(), 4, 0),
        (ONE_ROW | {"sweep": {"frequencies": [16e9]}}, 1, 0),
        (cut() | {"measurement.scan.azimuth": [-9, -7, -5, -3, -1, 0, 1, 2, 3, 4, 9]}, 2, 1),
        (cut(-180, 180, 2) | {"range.positioner.axes.azimuth.wraps": True}, 3, 3),
        (
            ONE_ROW
            | readings(reversed=True, offset=12.3)
            | {f"range.{each}.phase_sign": "reversed" for each in ("receiver", "simulation")}
            | {"range.positioner.axes.azimuth.reversed": True}
            | {"range.positioner.axes.azimuth.offset": 12.3},
            1,
            0,
        ),
    ],
)
def test_other_scans_and_probes(change, count, stepped, tmp_path):
    assert_accurate(run_rotator(tmp_path, change), count, stepped)


def test_a_row_too_long_for_the_memory_is_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "_MOST_VALUES", 15 * 2 * 51)
    assert_accurate(run_rotator(tmp_path, cut()), rows=3)


def test_two_receiver_channels_run_twice_as_fast(tmp_path):
    change = NO_SWITCH | {"range.receiver.parameter": {"a": "A/R1", "b": "B/R1"}}
    summary = run_rotator(tmp_path, ONE_ROW, change)
    assert_accurate(summary)
    assert summary.findings["motion"]["speed_deg_per_s"] == pytest.approx(1 / 0.0511, rel=0.02)


@pytest.mark.parametrize(
    ("change", "by_point"),
    [
        ({}, True),
        ({"sweep.point_sweep": False}, False),
        ({"range.simulation.quirks": ["old_firmware"]}, False),
        ({"sweep.point_sweep": False, "range.receiver.parameter": ["S32", "S31"]}, False),
    ],
)
def test_two_source_ports_alternate_by_the_point_or_else_by_the_sweep(
    change, by_point, tmp_path, benches
):
    summary = run_rotator(tmp_path, ONE_ROW, TWO_SOURCES, change)
    assert_accurate(summary)
    assert (
        benches[0].twins["TCPIP::pna.example::5025::SOCKET"].settings["point_sweep"]
        == "01"[by_point]
    )
    a_s, b_s = raw_arrays(summary.run, "motion")["point_s"][0]
    assert np.abs(b_s - a_s) == pytest.approx(0.001 if by_point else 0.0511, rel=0.01)


@pytest.mark.parametrize("asked", [None, True])
def test_a_stepped_scan_has_a_point_sweep_only_if_it_asks(asked, tmp_path, benches):
    assert_right(run_plan(tmp_path, TWO_SOURCES, {"sweep.point_sweep": asked}).run)
    settings = benches[0].twins["TCPIP::pna.example::5025::SOCKET"].settings
    assert settings["point_sweep"] == ("1" if asked else "0")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"sweep.point_sweep": True}, "a point sweep is for two source ports"),
        (
            {"range.positioner.axes.azimuth": {"model": "manual", "limits": [-90, 90]}},
            "the scan's fastest axis is azimuth, which is not turned by a motor",
        ),
        (
            {
                "range.receiver": {"model": "litevna", "resource": "ASRL7::INSTR"},
                "sweep": {"start": 1e9, "stop": 2e9, "points": 11},
            },
            "a LiteVNA does not say when it measured each point",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_its_line(change, said, tmp_path):
    with pytest.raises(rangectl.InputError, match=rf"plan.yaml:\d+: .*{said}"):
        rangectl.check(write_plan(tmp_path, ROTATOR, cut(), change))


def test_a_scan_with_no_row_is_stepped_and_says_so(tmp_path):
    summary = run_rotator(tmp_path, cut(-1, 1))
    assert_right(summary.run)
    assert event_codes(summary.run, "note") == ["no-rows"]


@pytest.mark.parametrize("stated", [30, 5])
def test_an_axis_that_is_too_fast_is_told_of_before_the_scan_which_is_then_stepped(
    stated, tmp_path
):
    plan = write_plan(tmp_path, ROTATOR, cut(), without_speed_command(stated) | readings(speed=30))
    warned = [e.message for e in rangectl.check(plan).findings if e.code == "motion-advice"]
    assert len(warned) == (stated == 30)
    summary = rangectl.run(plan, tmp_path / "run.h5")
    assert_accurate(summary, rows=0, stepped=41)
    (note,) = (each for each in stored(summary.run).events if each.kind == "note")
    assert note.code == "axis-too-fast"
    assert note.time_s < raw_arrays(summary.run, "measurement")["time_s"].min()
    for text in (note.text, *warned):
        assert re.search(r"runs at (29\.9|30|30\.1)°/s.* set 9\.[56]°/s or less", text)
        assert "steps of 3.2° or more" in text


def test_at_the_advised_speed_it_runs_through_its_rows(tmp_path):
    assert_accurate(run_rotator(tmp_path, TWO_ROWS, without_speed_command(9.6)), rows=2)


def test_a_speed_command_that_has_no_effect_is_found_out(tmp_path, monkeypatch):
    monkeypatch.setattr(AxisMechanism, "set_speed", lambda *_: None)
    summary = run_rotator(tmp_path, ONE_ROW)
    assert_accurate(summary, rows=0, stepped=17)
    assert event_codes(summary.run, "note") == ["axis-too-fast"]


def test_a_controller_that_refuses_the_speed_command_keeps_its_own(tmp_path):
    old = controller("innco-co3000", "GPIB0::7::INSTR", ["DT1", "DT2"], speed=8)
    summary = run_rotator(tmp_path, ONE_ROW, old, {"range.simulation.quirks": ["old_firmware"]})
    assert_accurate(summary)
    assert event_codes(summary.run, "note")[0] == "speed-not-set"


@pytest.mark.parametrize(
    ("kind", "instrument"),
    [
        ("timeout", "receiver"),
        ("nan_trace", "receiver"),
        ("preset", "receiver"),
        ("error_queue", "receiver"),
        ("link_dropped", "switch"),
        ("late_reply", "positioner"),
        ("link_dropped", "positioner"),
        ("reboot", "positioner"),
    ],
)
def test_a_row_with_a_fault_is_taken_again(kind, instrument, tmp_path, benches):
    fault = faults({"kind": kind, "instrument": instrument, "sweep": IN_SECOND_ROW})
    summary = run_rotator(tmp_path, TWO_ROWS, fault)
    assert_accurate(summary, rows=2)
    (fault,) = (each for each in stored(summary.run).events if each.kind == "fault")
    assert (fault.code, fault.text[:6]) == ("fault-retried", "row 2:")
    assert benches[0].world.axes["azimuth"].speed == 60


def test_a_row_with_a_wild_sample_is_taken_again(tmp_path):
    summary = run_rotator(tmp_path, ONE_ROW, faults({"kind": "glitch", "sweep": 30}))
    assert_accurate(summary)
    assert event_codes(summary.run, "retake")[0] == "wild-samples-retaken"


@pytest.mark.parametrize("trouble", [lambda world: world.clock.sleep(0.2), hesitate(0.5)])
def test_a_row_with_a_gap_is_taken_again(trouble, tmp_path, monkeypatch):
    at_sweeps(monkeypatch, {IN_SECOND_ROW: trouble})
    summary = run_rotator(tmp_path, TWO_ROWS)
    assert_accurate(summary, rows=2)
    (retake,) = (each for each in stored(summary.run).events if each.kind == "retake")
    assert (retake.code, retake.text[:6]) == ("gap-in-row", "row 2:")


def test_rows_that_keep_failing_are_stepped_and_then_so_is_the_rest(tmp_path, monkeypatch):
    at_sweeps(monkeypatch, dict.fromkeys(range(20, 9999, 11), lambda world: world.clock.sleep(0.5)))
    summary = run_rotator(tmp_path, cut(-5, 5, roll=[0, 1, 2, 3]))
    assert_accurate(summary, rows=0, stepped=44)
    assert len(events(summary.run, "retake")) == 9
    assert event_codes(summary.run, "note") == ["row-stepped"] * 3


def test_a_stall_is_tried_once_more_and_a_second_one_stops_the_run(tmp_path, benches):
    stalls = [{"kind": "stalled_axis", "sweep": each} for each in (30, 70)]
    slow = (ONE_ROW, without_speed_command(8))
    once = run_rotator(tmp_path, *slow, faults(stalls[0]), name="once")
    assert_accurate(once)
    assert event_codes(once.run, "fault") == ["fault-retried"]
    assert "the azimuth axis" in events(once.run, "fault")[0]
    twice = run_rotator(tmp_path, *slow, faults(*stalls), name="twice")
    assert twice.exit_status == 3 and "for the second time in this row" in twice.reason
    assert_safe(benches[-1])
    assert_accurate(rangectl.resume(twice.run))


def test_an_axis_that_is_seen_to_stall_at_zero_has_not_lost_its_zero(tmp_path, monkeypatch):
    move, stalls = AxisMechanism.move, [0.0]

    def stall_once(axis, target_deg, *rest):
        move(axis, stalls.pop() if stalls and axis.speed < 60 else target_deg, *rest)

    monkeypatch.setattr(AxisMechanism, "move", stall_once)
    summary = run_rotator(tmp_path, ONE_ROW)
    assert_accurate(summary)
    assert event_codes(summary.run, "fault") == ["fault-retried"]
    assert " at 0°" in events(summary.run, "fault")[0]


def test_a_speed_that_cannot_be_read_or_is_far_below_the_stated_one_is_noted(tmp_path):
    (tmp_path / "own.yaml").write_text("role: positioner\nlike: ets-emcontrol\nset_speed: V{speed}")
    own = controller("own.yaml", "ASRL1::INSTR", ["1A", "1B"]) | {"range.simulation": None}
    unstated = {"range.positioner.axes.azimuth.speed": None}
    for change, count in (({}, 0), (unstated, 1)):
        found = rangectl.check(write_plan(tmp_path, ROTATOR, cut(), own, change)).findings
        lost = [each.message for each in found if each.code == "speed-not-restored"]
        assert [" 5°/s" in each for each in lost] == [True] * count
    summary = run_rotator(tmp_path, TWO_ROWS, readings(speed=9))
    assert event_codes(summary.run, "note") == ["axis-left-slow"]
    assert re.findall(r"\d+°/s", *events(summary.run, "note")) == ["9°/s", "60°/s"]


def test_a_limit_switch_is_never_driven_into_again(tmp_path, benches):
    summary = run_rotator(
        tmp_path, TWO_ROWS, faults({"kind": "limit_switch", "sweep": IN_SECOND_ROW})
    )
    assert summary.exit_status == 3 and "HARDWARE LIMIT" in summary.reason
    assert events(summary.run, "fault") == []
    assert benches[0].world.axes["azimuth"].speed == 60
    assert_safe(benches[0])


def test_a_controller_that_loses_its_zero_in_a_row_stops_the_run(tmp_path, monkeypatch):
    def restart(world):
        world.axes["azimuth"].zero_here(world.clock.monotonic())

    at_sweeps(monkeypatch, {30: restart})
    summary = run_rotator(tmp_path, cut())
    assert summary.exit_status == 3 and "lost its zero" in summary.reason
    assert not raw_arrays(summary.run, "measurement")["done"].any()


def test_ctrl_c_in_a_row_stops_the_axis_and_puts_its_speed_back(tmp_path, benches, monkeypatch):
    with monkeypatch.context() as patch:
        at_sweeps(patch, {IN_SECOND_ROW: lambda _: signal.raise_signal(signal.SIGINT)})
        summary = run_rotator(tmp_path, TWO_ROWS)
    assert (summary.reason, summary.positions_done) == ("stopped by Ctrl-C", 2 + 17)
    assert_safe(benches[0])
    axis = benches[0].world.axes["azimuth"]
    assert axis.speed == 60 and abs(axis.position(np.inf)) < 4
    assert_accurate(rangectl.resume(summary.run), rows=2)


def test_so_does_a_bug(tmp_path, benches, monkeypatch):
    monkeypatch.setattr(AnglePoller, "due_at_s", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_rotator(tmp_path, TWO_ROWS)
    assert_safe(benches[0])
    assert benches[0].world.axes["azimuth"].speed == 60
    assert gc.isenabled()


@pytest.mark.parametrize("seed", range(3))
def test_random_faults_never_give_a_wrong_value(seed, tmp_path):
    faulty = {"range.simulation.fault_rate": 0.02, "range.simulation.seed": seed}
    summary = run_rotator(tmp_path, cut(-6, 6, roll=list(range(5))), faulty)
    assert summary.exit_status == 0 and summary.faults and summary.findings["motion"]["rows"]
    errors = against_truth(summary.run)
    assert errors.polarization_db.max() < -50 and errors.gain_db.max() < 0.1
