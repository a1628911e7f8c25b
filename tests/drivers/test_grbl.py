"""GRBL: its exact conversations, and that a lost zero is never measured from."""

import pytest

from rangectl.plan.simulation import InjectedFault
from rangectl.system.errors import LinkFault, MotionFault
from tests.drivers.benches import LOW_SWEEP, move, positioner, station_on_bench, true_deg
from tests.drivers.conversations import conversation

VERSION = """
    > $I
    < [VER:1.1h.20190825:]
    < [OPT:V,15,128]
    < ok
"""
IDLE = """
    >> ?
    < <Idle|MPos:0.000,0.000,0.000|FS:0.0,0>
"""


def grbl(script):
    return conversation(script, b"\n", b"\r\n", positioner=positioner("grbl"))


def connected(station):
    axis = station.positioner.axes["azimuth"]
    axis.connect()
    return axis


def test_a_move_is_a_jog_in_machine_coordinates_and_a_stop_cancels_it():
    script = rf"""
        {IDLE}
        {VERSION}
        > $J=G53 G90 G21 Y-22.500 F3000.00
        < [MSG:Pgm End]
        < ok
        >> ?
        < <Jog|MPos:1.000,-3.250,0.000|FS:3000.0,0|WCO:5.000,5.000,0.000>
        >> \x85
        >> ?
        < <Idle|MPos:1.000,-4.000,0.000|FS:0.0,0>
    """
    with grbl(script) as station:
        axis = connected(station)
        axis.move(-22.5, upward=False)
        assert axis.look() == (True, -3.25)
        axis.stop()
        assert axis.look() == (False, -4)
        assert station.identities() == {"positioner": "Grbl 1.1h.20190825"}
        assert axis.restarts() == 0


@pytest.mark.parametrize("late_report", ["", "< <Idle|MPos:0.000,0.000,0.000|FS:0.0,0>"])
def test_a_board_that_restarts_on_opening_is_waited_for_and_the_operator_warned(
    caplog, late_report
):
    script = rf"""
        >> ?
        << \r\n
        < Grbl 1.1h ['$' for help]
        > $I
        {late_report}
        < [VER:1.1h.20190825:]
        < ok
    """
    with grbl(script) as station:
        assert connected(station).restarts() == 1
    assert [record.finding.code for record in caplog.records] == ["controller-restarted"]


def test_a_board_in_motion_can_still_be_reached_and_stopped():
    with grbl(">> ?\n< <Jog|MPos:0.000,7.000,0.000|FS:3000.0,0>\n>> \\x85") as station:
        connected(station).stop()


def test_a_refused_jog_is_a_motion_fault():
    with grbl(f"{IDLE}{VERSION}> $J=G53 G90 G21 Y170.000 F3000.00\n< error:15") as station:
        axis = connected(station)
        with pytest.raises(MotionFault, match="error:15"):
            axis.move(170, upward=True)


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        ("ALARM:1", "a limit switch was hit"),
        ("Grbl 1.1h ['$' for help]", "lost its zero"),
        ("<Idle|WPos:0.000,0.000,0.000|FS:0.0,0>", r"Set \$10=1"),
    ],
)
def test_what_comes_in_place_of_a_position_is_a_motion_fault(answer, complaint):
    with grbl(f"{IDLE}{VERSION}>> ?\n< {answer}") as station:
        axis = connected(station)
        with pytest.raises(MotionFault, match=complaint):
            axis.look()


@pytest.mark.parametrize("state", ["Alarm", "Hold:0", "Door:0", "Sleep"])
def test_a_board_that_will_not_move_says_why(state):
    with grbl(f"{IDLE}{VERSION}>> ?\n< <{state}|MPos:0.000,0.000,0.000|FS:0.0,0>") as station:
        assert connected(station).fault() == f"it is in the state {state}"


def test_something_that_only_chatters_is_not_taken_for_a_board():
    with grbl(">> ?\n" + "< hello\n" * 20) as station, pytest.raises(LinkFault, match="not a GRBL"):
        connected(station)


def on_a_serial_port():
    station, bench = station_on_bench(positioner=positioner("grbl", "ASRL3::INSTR"))
    station.restore(LOW_SWEEP)
    station.positioner.confirm_angles()
    move(station, roll=30)
    return station, bench


@pytest.mark.parametrize("kind", ["timeout", "late_reply"])
def test_a_missed_reply_is_ridden_out_without_reopening_the_serial_port(kind):
    station, bench = on_a_serial_port()
    bench.world.faults.add(InjectedFault(kind=kind, instrument="positioner"))
    with pytest.raises(LinkFault):
        move(station, roll=60)
    bench.world.clock.sleep(1)
    station.restore(LOW_SWEEP)
    move(station, roll=90)
    assert true_deg(bench, "roll") == station.positioner.angle_deg["roll"] == 90


def test_after_reopening_a_serial_port_nothing_moves():
    station, bench = on_a_serial_port()
    station.close()
    for _ in range(2):
        station.restore(LOW_SWEEP)
        with pytest.raises(MotionFault, match="lost its zero"):
            move(station, roll=30)
    assert station.make_safe() == []
    assert true_deg(bench, "roll") == 30
