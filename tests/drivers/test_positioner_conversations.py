"""Every byte to and from each positioner model but GRBL: a start, one move, and a stop."""

import pytest

from rangectl.system.clock import VirtualClock
from rangectl.system.errors import DataFault, LinkFault, MotionFault
from tests.drivers.benches import move, positioner
from tests.drivers.conversations import conversation


def one_axis(model, script, *ends, clock=None):
    config = positioner(model)
    del config["axes"]["azimuth"]
    return conversation(script, *ends, clock=clock, positioner=config)


def start(station):
    axis = station.positioner.axes["roll"]
    axis.connect()
    station.positioner.require_no_fault("roll")
    axis.configure()
    station.positioner.read("roll")


def turn_and_stop(station, angle_deg):
    start(station)
    move(station, roll=angle_deg)
    station.positioner.stop("roll")
    return station.positioner.angle_deg["roll"]


EMCONTROL_START = """
    > *IDN?
    < ETS-Lindgren EMCenter version 4.5.10
    > 1A:CP?
    < ERROR 3
    > 1ACP?
    < 0.00 DEGREES
    > 1ATYP?
    < ERROR 3
    > 1ATYP?
    < ERROR 3
    > 1AERR?
    < 0
    > 1A*IDN?
    < ETS-Lindgren, EMControl 7006-001, 1.5.0
    > 1ACP?
"""


def emcontrol(script):
    return one_axis("ets-emcontrol", EMCONTROL_START + script, b"\r", b"\r")


@pytest.mark.parametrize(("angle", "seek", "direction"), [(90, "SKP", "+1"), (-90, "SKN", "-1")])
def test_emcontrol_is_told_the_direction_and_a_stale_idle_is_not_believed(angle, seek, direction):
    script = f"""
        < 0.00 DEGREES
        > 1A{seek} {angle}.0
        < OK
        > 1ADIR?
        < 0
        > 1ACP?
        < 0.00 DEGREES
        > 1ADIR?
        < {direction}
        > 1ACP?
        < {angle}.00 DEGREES
        > 1ADIR?
        < 0
        > 1ACP?
        < {angle}.02 DEGREES
        > 1AST
        < OK
    """
    with emcontrol(script) as station:
        assert turn_and_stop(station, angle) == float(f"{angle}.02")


def test_emcontrol_is_not_told_to_seek_where_it_stands():
    with emcontrol("< 90.01 DEGREES\n> 1ADIR?\n< 0\n> 1ACP?\n< 90.01 DEGREES") as station:
        start(station)
        move(station, roll=90)


def test_emcontrol_refusal_is_a_motion_fault_in_its_own_words():
    with emcontrol("< 0.00 DEGREES\n> 1ASKP 90.0\n< ERROR 350") as station:
        start(station)
        with pytest.raises(MotionFault, match=r"refused.*ERROR 350"):
            move(station, roll=90)


@pytest.mark.parametrize("answer", ["123.45 CM", "ERROR 305"])
def test_emcontrol_tower_or_error_is_not_taken_for_an_angle(answer):
    with emcontrol(f"< {answer}") as station, pytest.raises(DataFault, match=answer):
        start(station)


def test_emcontrol_with_a_colon_on_a_continuous_table_resends_a_garbled_seek():
    identify = """
        > *IDN?
        < ETS Lindgren EMCenter version 4.6.0
    """
    script = f"""
        {identify}
        > 1A:CP?
        < 0.0 DEGREES
        > 1A:TYP?
        < TT NRM CONT
        > 1A:ERR?
        < 0
        > 1A:*IDN?
        < ETS-Lindgren, EMControl 7006-001, 2.10.3
        > 1A:CP?
        < 350.0 DEGREES
        > 1A:SKN 320.0
        < ERROR 1
        {identify}
        > 1A:ST
        < OK
        {"> 1A:DIR?|< 0|> 1A:CP?|< 350.0 DEGREES|" * 12}
        > 1A:ERR?
        < 0
        > 1A:SKN 320.0
        < OK
        > 1A:DIR?
        < 0
        > 1A:CP?
        < 320.0 DEGREES
        > 1A:ST
        < OK
    """
    with one_axis("ets-emcontrol", script.replace("|", "\n"), b"\r", b"\r") as station:
        assert turn_and_stop(station, -40) == -40


ROTCTLD_START = r"""
    > \\dump_state\n+p
    < 1
    < 1
    < min_az=-180.000000
    < max_az=450.000000
    < min_el=0.000000
    < max_el=90.000000
    < south_zero=0
    < rot_type=AzEl
    < done
    < get_pos:
    < Azimuth: 0.00
    < Elevation: 0.00
    < RPRT 0
    > _
    < Dummy rotator
    > p
    < 0.00
    < -0.20
    > p
    < 0.00
    < -0.20
    > P 30.00 0.00
"""


def test_rotctld_holds_the_other_angle_within_its_travel_and_waits_for_a_steady_reading():
    steady = "> p\n< 30.00\n< 0.00\n" * 13
    script = f"{ROTCTLD_START}< RPRT 0\n{steady}> S\n< RPRT 0"
    with one_axis("hamlib-rotctld", script) as station:
        assert turn_and_stop(station, 30) == 30
        assert station.axis_models()["roll"].travel == (-180, 450)


@pytest.mark.parametrize(
    ("answer", "kind"),
    [("RPRT -1", MotionFault), ("RPRT -21", MotionFault), ("RPRT -5", LinkFault)],
)
def test_rotctld_refusal_is_final_but_its_timeout_is_not(answer, kind):
    with one_axis("hamlib-rotctld", f"{ROTCTLD_START}< {answer}") as station:
        start(station)
        with pytest.raises(kind, match=answer):
            move(station, roll=30)


MI_4190_START = """
    > *IDN?
    < MI Technologies,MI-4192,0,1.0
    > CONT1:AXIS(1):STAT?
    < 802
    > *CLS
    > CONT1:AXIS(1):UNIT:POS?
"""
MI_4190_AIM = """
    < 6
    > CONT1:AXIS(1):POS:CURR?
    < 0.0000
    > CONT1:AXIS(1):POS:COMM -22.500
    > SYST:ERR:ALL?
"""


def test_mi_4190_is_aimed_then_started_and_bit_7_means_moving():
    script = f"""
        {MI_4190_START}
        {MI_4190_AIM}
        < 0, "No error"
        > CONT1:AXIS(1):MOT:STAR
        > CONT1:AXIS(1):STAT?
        < 928
        > CONT1:AXIS(1):POS:CURR?
        < -22.4500
        > CONT1:AXIS(1):STAT?
        < 800
        > CONT1:AXIS(1):POS:CURR?
        < -22.4900
        > CONT1:AXIS(1):MOT:STOP
    """
    with one_axis("mi-4190", script) as station:
        assert turn_and_stop(station, -22.5) == -22.49


def test_mi_4190_is_not_started_when_its_target_was_refused():
    script = f'{MI_4190_START}{MI_4190_AIM}< -222, "Data out of range"'
    with one_axis("mi-4190", script) as station, pytest.raises(DataFault, match="out of range"):
        turn_and_stop(station, -22.5)


def test_mi_4190_axis_in_radians_is_refused():
    with (
        one_axis("mi-4190", f"{MI_4190_START}< 7") as station,
        pytest.raises(DataFault, match=r"UNIT:POS\?' with '7'"),
    ):
        start(station)


MATURO_START = r"""
    > *IDN?
    < Maturo,NCD_266
    > LD 1 DV
    > RP
    < 0.00\x20
"""


def test_maturo_must_read_busy_before_idle_counts_and_is_not_hurried():
    script = rf"""
        {MATURO_START}
        > LD 0.0 DG NP GO
        > BU
        < 0\x20\x20\x20\x20
        > RP
        < 0.00\x20
        > BU
        < 1\x20\x20\x20\x20
        > RP
        < 0.00\x20
        > BU
        < 0\x20\x20\x20\x20
        > RP
        < 0.03\x20
        > ST
    """
    clock = VirtualClock()
    with one_axis("maturo-ncd", script, clock=clock) as station:
        assert turn_and_stop(station, -0.01) == 0.03
    assert clock.monotonic() >= 3 * 0.1


def test_maturo_error_in_place_of_an_answer_is_a_motion_fault():
    script = f"{MATURO_START}> LD 90.0 DG NP GO\n> BU\n< E - V"
    with one_axis("maturo-ncd", script) as station:
        with pytest.raises(MotionFault, match="E - V"):
            turn_and_stop(station, 90)
        assert not station.positioner.axes["roll"].link.healthy


def test_innco_answers_everything_and_each_axis_is_selected_first():
    script = """
        > *IDN?
        < inncoCO3000/1234/1.02.62
        > LD DT1 DV
        < DT1
        > STATUS DT1 ?
        < DT1, 0, 0.0 DG
        > CP
        < 0.0
        > LD DT2 DV
        < 2
        > CP
        < 5.0
        > LD DT1 DV
        < DT1
        > LD 90.0 DG NP
        < 1
        > GO
        < 1
        > BU
        < 1
        > CP
        < 12.3
        > ST
        < 1
    """
    with conversation(script, positioner=positioner("innco-co3000")) as station:
        start(station)
        roll, azimuth = station.positioner.axes.values()
        assert azimuth.position() == 5
        roll.move(90, upward=True)
        assert roll.look() == (True, 12.3)
        # ST halts every device, so it does not wait for a selection.
        azimuth.stop()


def esp301(script):
    start = "> VE?\n< ESP301 Version 1.1.1 16/01/14\n> TB?\n"
    return one_axis("newport-esp301", start + script, b"\r", b"\r\n")


def test_esp301_motor_is_turned_on_and_done_reads_one():
    script = """
        < 0, 451322, NO ERROR DETECTED
        > 1SN?
        < 7
        > 1MO
        > 1TP?
        < 0.00000
        > 1PA45.2500
        > 1MD?
        < 0
        > 1TP?
        < 45.24000
        > 1MD?
        < 1
        > 1TP?
        < 45.25010
        > 1ST
    """
    with esp301(script) as station:
        assert turn_and_stop(station, 45.25) == 45.2501


@pytest.mark.parametrize(
    ("model", "ends", "script"),
    [
        (
            "newport-esp301",
            (b"\r", b"\r\n"),
            "> VE?\n< ESP301 Version 1.1.1\n> 1VA?\n< 20\n> 1VA9.416\n> 1VA20",
        ),
        (
            "innco-co3000",
            (),
            """
            > *IDN?
            < inncoCO3000/1234/1.02.62
            > LD DT1 DV
            < DT1
            > NSP
            < 20.0
            > LD 9.4 NSP
            < 9.4
            > LD 20.0 NSP
            < 20.0
            """,
        ),
        (
            "mi-4190",
            (),
            """
            > *IDN?
            < MI-4190
            > CONT1:AXIS(1):VEL:SLEW?
            < +2.0E+01
            > CONT1:AXIS(1):VEL:SLEW 9.416
            > SYST:ERR:ALL?
            < 0, "No error"
            > CONT1:AXIS(1):VEL:SLEW 20
            > SYST:ERR:ALL?
            < 0, "No error"
            """,
        ),
    ],
)
def test_the_speed_is_read_then_rounded_down_and_put_back_as_found(model, ends, script):
    with one_axis(model, script, *ends) as station:
        station.positioner.axes["roll"].connect()
        setting = station.positioner.speeds["roll"]
        assert 9.4 <= setting.slow_to(9.4169) <= 9.416
        setting.put_back()
        setting.put_back()


def test_esp301_error_queue_is_emptied_and_all_of_it_shown():
    script = """
        < 104, 451322, POSITIVE HARDWARE LIMIT DETECTED
        > TB?
        < 113, 451400, MOTOR NOT ENABLED
        > TB?
        < 0, 451500, NO ERROR DETECTED
    """
    with esp301(script) as station, pytest.raises(MotionFault, match=r"LIMIT DETECTED.*ENABLED"):
        start(station)
