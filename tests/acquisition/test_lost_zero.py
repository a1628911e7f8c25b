"""A stored angle is true, also after a controller has lost its zero."""

import json
import shutil
import signal

import h5py
import pytest

import rangectl
from rangectl.drivers.axes.grbl import GrblAxis
from rangectl.plan.simulation import InjectedFault
from rangectl.storage import hdf
from rangectl.system.errors import LinkFault, MotionFault
from tests.drivers.benches import (
    LOW_SWEEP,
    POSITIONERS,
    move,
    positioner,
    station_on_bench,
    true_deg,
)
from tests.plans import assert_right, assert_safe, event_codes, events, faults, run_plan, stored
from tests.served import served_plan

SCAN = {"measurement.scan.azimuth": [-40, -20, -10, 0, 20], "uncertainty": "off"}
ASKS = {"range.simulation.mounts": "ask"}


def agree(_):
    return True


def stop_after(count):
    def progress(now):
        if (now.stage, now.done) == ("measurement", count):
            signal.raise_signal(signal.SIGINT)

    return progress


def controller(bench):
    return next(twin for twin in bench.twins.values() if twin.role == "positioner")


def drop_the_record(run):
    """Make it a file of format 2, from before the axes were recorded."""
    setups = {name: each.setup.as_text() for name, each in stored(run).stages.items()}
    with h5py.File(run, "r+") as file:
        file.attrs["format_version"] = 2
        file["events/code"].dims[0].detach_scale(file["events/event"])
        for name in ("status/axes", "status/axis", "status/whereabouts", "events/code"):
            del file[name]
        for name, setup in setups.items():
            file[name].attrs["setup"] = json.dumps(setup)
        hdf.seal(file)


def quick(model):
    return {"range.positioner": positioner(model, tolerance=0.1)}


@pytest.mark.parametrize("model", ["grbl", "ets-emcontrol", "newport-esp301"])
def test_after_a_power_cut_a_resume_takes_no_sweep_until_a_person_has_restored_the_zero(
    model, tmp_path
):
    with served_plan(tmp_path, SCAN, ASKS, quick(model)) as (plan, bench):
        run = rangectl.run(plan, tmp_path / "run.h5", ask=agree, progress=stop_after(1)).run
        controller(bench).lose_zero()
        sweeps, moves = bench.world.faults.sweeps, bench.world.axes["azimuth"].moves
        waiting = rangectl.resume(run, yes=True)
        assert waiting.exit_status == 4
        assert "the azimuth axis reads 0° and was left at −20°" in waiting.reason
        assert "with its motor's power cut" in waiting.reason
        assert (bench.world.faults.sweeps, bench.world.axes["azimuth"].moves) == (sweeps, moves)
        assert rangectl.resume(run, yes=True).exit_status == 0
    assert_right(run)


def test_jogging_back_to_the_old_reading_does_not_end_the_doubt(tmp_path):
    with served_plan(tmp_path, SCAN, ASKS) as (plan, bench):
        run = rangectl.run(plan, tmp_path / "run.h5", ask=agree, progress=stop_after(1)).run
        controller(bench).lose_zero()
        assert rangectl.resume(run).exit_status == 4
        bench.world.axes["azimuth"].move(-20, bench.world.clock.monotonic())
        assert "may have lost its zero" in rangectl.resume(run).reason


def test_axes_that_are_where_they_were_left_need_no_question(tmp_path):
    with served_plan(tmp_path, SCAN, ASKS) as (plan, _):
        run = rangectl.run(plan, tmp_path / "run.h5", ask=agree, progress=stop_after(1)).run
        assert rangectl.resume(run, yes=True).exit_status == 0


@pytest.mark.parametrize("is_lost", [False, True])
@pytest.mark.parametrize("has_record", [True, False], ids=["with a record", "an older file"])
def test_after_a_kill_the_axes_are_held_to_the_move_that_was_under_way(
    has_record, is_lost, tmp_path
):
    killed, stop = tmp_path / "killed.h5", stop_after(1)

    def kill(now):
        if (now.stage, now.done) == ("measurement", 1):
            shutil.copy(tmp_path / "run.h5", killed)
        stop(now)

    with served_plan(tmp_path, SCAN, ASKS) as (plan, bench):
        rangectl.run(plan, tmp_path / "run.h5", ask=agree, progress=kill)
        if not has_record:
            drop_the_record(killed)
        if is_lost:
            controller(bench).lose_zero()
        summary = rangectl.resume(killed, yes=True)
    assert summary.exit_status == (4 if is_lost else 0)
    assert ("left at −40° on its way to −20°" in summary.reason) == is_lost


@pytest.mark.parametrize("model", POSITIONERS)
def test_a_zero_lost_in_a_run_stops_it_and_the_resumed_run_is_right(model, tmp_path, benches):
    lost = faults({"kind": "zero_lost", "sweep": 14})
    summary = run_plan(tmp_path, SCAN, quick(model), lost)
    assert summary.exit_status == 3
    assert "azimuth axis reads 0° and was left at −" in summary.reason
    assert_safe(benches[0])
    assert rangectl.resume(summary.run).exit_status == 0
    assert any("lost its zero" in each.text for each in stored(summary.run).events[-4:])
    assert_right(summary.run)


def ready(model, **sections):
    station, bench = station_on_bench(positioner=positioner(model, speed=10), **sections)
    station.restore(LOW_SWEEP)
    return station, bench


def strike_in_mid_move(station, bench, kind, goal_deg):
    bench.world.faults.add(InjectedFault(kind=kind, instrument="positioner"))
    with pytest.raises(LinkFault):
        station.positioner.read("roll")
    bench.world.clock.sleep(5)
    station.restore(LOW_SWEEP)
    move(station, roll=goal_deg)


@pytest.mark.parametrize(
    ("model", "from_deg", "to_deg"),
    [("grbl", -20, 0), ("grbl", 0, 20), ("grbl", -20, 20), ("mi-4190", -20, 20)],
)
def test_a_restart_is_told_from_a_dropped_link_on_a_move_that_touches_zero(model, from_deg, to_deg):
    for kind in ("link_dropped", "zero_lost"):
        station, bench = ready(model)
        move(station, roll=from_deg)
        station.positioner.start({"roll": to_deg, "azimuth": 0})
        bench.world.clock.sleep(1)
        if kind == "zero_lost":
            with pytest.raises(MotionFault, match="may have lost its zero"):
                strike_in_mid_move(station, bench, kind, to_deg)
        else:
            strike_in_mid_move(station, bench, kind, to_deg)
            assert true_deg(bench, "roll") == to_deg


def test_a_connection_found_closed_on_the_way_to_zero_is_not_taken_for_arrival():
    station, bench = ready("ets-emcontrol")
    move(station, roll=-20)
    bench.world.faults.add(InjectedFault(kind="zero_lost"))
    with pytest.raises(LinkFault):
        move(station, roll=0)
    station.restore(LOW_SWEEP)
    assert list(station.positioner.doubts()) == ["roll", "azimuth"]


@pytest.mark.parametrize(("model", "pause_s"), [("grbl", 0), ("newport-esp301", 60)])
def test_a_restart_that_leaves_the_link_up_is_seen_before_the_next_move(model, pause_s):
    station, bench = ready(model)
    move(station, roll=30)
    controller(bench).lose_zero()
    bench.world.clock.sleep(pause_s)
    with pytest.raises(MotionFault, match="reads 0° and was left at 30°"):
        move(station, roll=40)
    assert true_deg(bench, "roll") == 30


def test_an_axis_jogged_during_a_mount_is_asked_about_while_the_person_is_there(tmp_path, benches):
    asked = []

    def jog(instruction):
        asked.append(instruction)
        if instruction.startswith("Mount feed"):
            world = benches[0].world
            world.axes["azimuth"].move(90, world.clock.monotonic())
            world.clock.sleep(5)
        return True

    summary = run_plan(tmp_path, SCAN, ASKS, ask=jog)
    assert summary.exit_status == 0
    assert asked[2].startswith("Turn azimuth by hand to 90°")
    assert_right(summary.run)


def stopped_and_jogged(plan, bench, folder):
    run = rangectl.run(plan, folder / "run.h5", ask=agree, progress=stop_after(1)).run
    bench.world.axes["azimuth"].move(35, bench.world.clock.monotonic())
    return run


def test_a_restart_while_the_question_is_open_gets_a_question_of_its_own(tmp_path):
    asked = []

    def cut_the_power_once(instruction):
        asked.append(instruction.partition(" with")[0])
        if len(asked) == 1:
            controller(bench).lose_zero()
        return True

    with served_plan(tmp_path, SCAN, ASKS, quick("grbl")) as (plan, bench):
        run = stopped_and_jogged(plan, bench, tmp_path)
        assert rangectl.resume(run, ask=cut_the_power_once).exit_status == 0
    assert asked == ["Turn azimuth by hand to 35°", "Turn azimuth by hand to 0°"]
    assert_right(run)


def test_yes_confirms_only_the_angles_that_were_shown(tmp_path):
    with served_plan(tmp_path, SCAN, ASKS, quick("grbl")) as (plan, bench):
        run = stopped_and_jogged(plan, bench, tmp_path)
        assert "by hand to 35°" in rangectl.resume(run, yes=True).reason
        controller(bench).lose_zero()
        assert "by hand to 0°" in rangectl.resume(run, yes=True).reason
        assert rangectl.resume(run, yes=True).exit_status == 0
    assert_right(run)


def test_a_word_on_one_axis_does_not_cover_another():
    station, bench = ready("grbl")
    move(station, roll=30, azimuth=10)
    controller(bench).lose_zero()
    station.restore(LOW_SWEEP)
    station.positioner.confirm_angles({"azimuth": 0.0})
    assert "roll" in station.positioner.doubts()


@pytest.mark.parametrize("to_deg", [0, 0.05, -0.05])
def test_an_unheard_restart_on_the_way_to_zero_is_not_taken_for_arrival(to_deg):
    station, bench = ready("grbl")
    move(station, roll=-20)
    station.positioner.start({"roll": to_deg, "azimuth": 0})
    bench.world.clock.sleep(1)
    controller(bench).lose_zero()
    with pytest.raises(MotionFault, match="stopped at 0°"):
        station.positioner.wait()
    station.make_safe()
    assert "roll" in station.positioner.doubts()


def test_a_finished_run_leaves_a_board_at_its_own_zero_so_that_a_restart_is_harmless(
    tmp_path, benches
):
    offset = {
        "range.positioner.axes.azimuth.offset": 10,
        "range.simulation.axes.azimuth.offset": 10,
    }
    summary = run_plan(tmp_path, SCAN, quick("grbl"), offset)
    assert_right(summary.run)
    assert true_deg(benches[0], "azimuth") == -10


def test_a_new_run_notes_that_yes_stood_for_the_zero_of_a_board_that_restarted(tmp_path):
    on_usb = {"range.positioner": positioner("grbl", "ASRL3::INSTR")}
    summary = run_plan(tmp_path, SCAN, ASKS, on_usb, yes=True, ask=agree)
    assert summary.exit_status == 0
    assert event_codes(summary.run, "note")[-1] == "zero-on-trust"
    assert "roll at 0° and azimuth at 0°" in events(summary.run, "note")[-1]


def test_an_older_file_that_stopped_in_its_first_move_is_held_to_that_move(tmp_path):
    def stop_in_the_move(*move, **options):
        signal.raise_signal(signal.SIGINT)
        return real_move(*move, **options)

    changes = SCAN, ASKS, quick("grbl"), {"calibration": "none"}
    with served_plan(tmp_path, *changes) as (plan, bench), pytest.MonkeyPatch.context() as patch:
        real_move = GrblAxis.move
        patch.setattr(GrblAxis, "move", stop_in_the_move)
        run = rangectl.run(plan, tmp_path / "run.h5", yes=True).run
        patch.undo()
        drop_the_record(run)
        controller(bench).lose_zero()
        assert "may have lost its zero" in rangectl.resume(run, yes=True).reason
