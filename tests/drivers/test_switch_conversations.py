"""Every byte to and from each switch model."""

import pytest

from rangectl.system.errors import DataFault, LinkFault
from tests.drivers.benches import switch
from tests.drivers.conversations import conversation


def select(station, ports):
    station.switch.connect()
    station.switch.configure()
    for port in ports:
        station.switch.select(port)


def test_11713_takes_one_round_trip_for_each_change_and_none_to_stay():
    script = """
        > *IDN?
        < Agilent Technologies,11713C,MY12345678,1.00
        > :ROUTe:OPEn (@109)
        > :ROUTe:CLOSe? (@109)
        < 0
        > :ROUTe:CLOSe (@109)
        > :ROUTe:CLOSe? (@109)
        < 1
    """
    with conversation(script, switch=switch("keysight-11713")) as station:
        select(station, "AABB")


def test_handler_line_is_driven_over_the_analyzers_link():
    script = """
        > *IDN?
        < Keysight Technologies,N5227B,MY12345678,A.13.95.09
        > CONT:HAND:OUTP2 0
        > CONT:HAND:OUTP2:DATA?
        < 0
        > CONT:HAND:OUTP2 1
        > CONT:HAND:OUTP2:DATA?
        < 1
    """
    with conversation(script, switch=switch("pna-handler")) as station:
        select(station, "AB")
        assert station.switch.link is station.receiver.link


L4445A_SETUP = """
    > *IDN?
    < Agilent Technologies,L4445A,MY12345678,2.43
    > *CLS
    > ROUT:OPEN (@1105)
    > SYST:ERR?
"""


def test_l4445a_is_never_reset_and_its_errors_are_read():
    script = f"""
        {L4445A_SETUP}
        < +0,"No error"
        > ROUT:CLOS? (@1105)
        < 0
        > ROUT:CLOS (@1105)
        > SYST:ERR?
        < +0,"No error"
        > ROUT:CLOS? (@1105)
        < 1
    """
    with conversation(script, switch=switch("keysight-l4445a")) as station:
        select(station, "AB")


def test_l4445a_channel_that_cannot_be_opened_is_reported_in_the_units_words():
    script = f'{L4445A_SETUP}< -221,"Settings conflict"'
    with (
        conversation(script, switch=switch("keysight-l4445a")) as station,
        pytest.raises(DataFault, match=r"Settings conflict.* after 'ROUT:OPEN \(@1105\)'"),
    ):
        select(station, "A")


def mini_circuits(script):
    return conversation(script, b"\r\n", b"\n\r", switch=switch("mini-circuits-rc"))


RC_SETUP = r"""
    > MN?
    << \r\n
    < MN=RC-4SPDT-A18
    > SETC=0
"""


def test_mini_circuits_greeting_is_skipped_and_its_mask_is_read():
    script = f"""
        {RC_SETUP}
        < 1
        > SWPORT?
        < 11
        > SETC=1
        < 1
        > SWPORT?
        < 4
    """
    with mini_circuits(script) as station:
        select(station, "AB")


@pytest.mark.parametrize(
    ("rest", "complaint"),
    [("< 0", "answered 'SETC=0' with '0'"), ("< 1\n> SWPORT?\n< 4", "switch C on port 2")],
)
def test_mini_circuits_failure_is_a_fault(rest, complaint):
    with mini_circuits(RC_SETUP + rest) as station, pytest.raises(DataFault, match=complaint):
        select(station, "A")


def test_mini_circuits_multi_throw_model_is_refused():
    with (
        mini_circuits("> MN?\n< MN=RC-2SP6T-A12") as station,
        pytest.raises(LinkFault, match="not a Mini-Circuits RC mechanical SPDT"),
    ):
        station.switch.connect()


def numato(model, exchanges):
    """Each command is echoed, and each answer ends in the prompt."""
    lines = [r">> \r", r"<< \n\r>"] + [
        line
        for command, answer in [("id get", r"00000000\n\r"), *exchanges]
        for line in (f"> {command}", rf"<< {command}\n\r{answer}>")
    ]
    # The prompt that answers the empty line is read with the first answer.
    lines[1:3] = lines[2], lines[1]
    return conversation("\n".join(lines), b"\r", switch=switch(model))


def test_numato_relay_is_set_and_read_back():
    exchanges = [
        ("relay off 3", ""),
        ("relay read 3", r"off\n\r"),
        ("relay on 3", ""),
        ("relay read 3", r"on\n\r"),
    ]
    with numato("numato-relay", exchanges) as station:
        select(station, "AB")


def test_numato_gpio_pin_is_read_back_from_the_mask_and_never_by_itself():
    exchanges = [
        ("gpio clear B", ""),
        ("gpio readall", r"F7FF\n\r"),
        ("gpio set B", ""),
        ("gpio readall", r"0800\n\r"),
    ]
    with numato("numato-gpio", exchanges) as station:
        select(station, "AB")


def test_numato_gpio_board_without_that_pin_is_refused():
    with (
        numato("numato-gpio", [("gpio clear B", ""), ("gpio readall", r"00\n\r")]) as station,
        pytest.raises(DataFault, match="'gpio readall' with '00'"),
    ):
        select(station, "A")
