"""The twins' quirks, spoken to byte by byte with no driver in between."""

import struct

import pytest

from rangectl.system import bundled
from rangectl.system.errors import InputError
from tests.drivers.benches import (
    POSITIONERS,
    RECEIVERS,
    SWITCHES,
    bench_for,
    positioner,
    receiver,
    switch,
)


class Unit:
    def __init__(self, model, kind="TCPIP SOCKET"):
        role, section = next(
            (make.__name__, make(model))
            for make, models in [
                (receiver, RECEIVERS),
                (switch, SWITCHES),
                (positioner, POSITIONERS),
            ]
            if model in models
        )
        config, self.bench = bench_for(**{role: section})
        address = section.get("resource", config.receiver.resource)
        self.wire = self.bench.connect(address, kind)
        self.wait = self.bench.world.clock.sleep

    def __call__(self, data):
        return b"".join(reply.data for reply in self.wire.receive(data))


def test_every_model_has_a_twin_and_every_twin_a_model():
    twins = sorted(path.stem for path in bundled.folder("sim").glob("*.yaml"))
    assert twins == sorted(RECEIVERS + SWITCHES + POSITIONERS)


def test_a_model_of_ones_own_has_no_twin():
    with pytest.raises(InputError, match="has no simulated twin"):
        bench_for(receiver=receiver("mine.yaml"))


@pytest.mark.parametrize(
    ("model", "foreign", "reply"),
    [
        ("keysight-pna", b"CALC1:PAR:SDEF 't','S21'\nSYST:ERR?\n", b"-113,"),
        ("keysight-pna", b"CALC1:PAR:EXT 't','a/r1,1'\nSYST:ERR?\n", b"-113,"),
        ("rs-zna", b"SENS1:SWE:MODE SING\nSYST:ERR?\n", b"-113,"),
        ("rs-znb", b"CALC1:PAR:SDEF 't','A/R1'\nSYST:ERR?\n", b"-113,"),
        ("rs-zva", b"CALC1:X?\nSYST:ERR?\n", b"-113,"),
        ("copper-mountain", b"FORM:DATA REAL\nSYST:ERR?\n", b"-224,"),
        ("copper-mountain", b"TRIG:SOUR BUS\nINIT:CONT OFF\nTRIG:SING\nSYST:ERR?\n", b"-211,"),
        ("keysight-ena", b":FORM:DATA REAL,64\nSYST:ERR?\n", b"-224,"),
        ("keysight-ena", b":TRIG:SOUR BUS\n:TRIG:SING\nSYST:ERR?\n", b"-211,"),
        ("keysight-ena", b":CALC1:PAR2:DEF S21\nSYST:ERR?\n", b"-114,"),
        ("librevna", b"SYST:ERR?\n*ESR?\n*ESR?\n", b"32\n0\n"),
        ("pna-handler", b"CONT:HAND:OUTP3 1\nSYST:ERR?\n", b"-113,"),
        ("keysight-l4445a", b"ROUT:CLOS (@109)\nSYST:ERR?\n", b"-113,"),
        ("keysight-11713", b"SETA=1\n:ROUTe:CLOSe? (@109)\n", b"0\n"),
        ("mini-circuits-rc", b"SETE=1\r\n", b"0\n\r"),
        ("ets-emcontrol", b"1A SK 90\r", b"ERROR 3\r"),
        ("ets-emcontrol", b"7ACP?\r", b"ERROR 20\r"),
        ("mi-4190", b"CONT1:AXIS1:POS:CURR?\nSYST:ERR:ALL?\n", b"-113,"),
        ("maturo-ncd", b"bu\n", b"E - "),
        ("maturo-ncd", b"LD 401 DG NP GO\n", b"E - V\n"),
        ("innco-co3000", b"CP?\n", b"E - "),
        ("newport-esp301", b"*IDN?\rTB?\r", b"113, "),
        ("newport-esp301", b"1PA5\rTB?\r", b"113, 0, MOTOR NOT ENABLED\r\n"),
        ("grbl", b"*IDN\n", b"error:20\r\n"),
        ("grbl", b"$J=G90 X5\n", b"error:22\r\n"),
    ],
)
def test_a_twin_rejects_what_its_unit_would(model, foreign, reply):
    assert Unit(model)(foreign).startswith(reply)


@pytest.mark.parametrize(
    ("model", "message", "reply"),
    [
        ("keysight-pna", b"*OPC?\n", b"+1\n"),
        ("keysight-pna", b"SENS1:BWID 1100;BWID?\n", b"+1.50000000000E+03\n"),
        ("keysight-pna", b"SENS1:BWID 1000;OUTP?;:SYST:ERR?\n", b'-113,"Undefined header"\n'),
        (
            "keysight-pna",
            b"SENS1:SWE:POIN 1;:FORM REAL;:CALC1:X?\n",
            b"#14" + struct.pack(">f", 1e7) + b"\n",
        ),
        (
            "rs-znb",
            b"SENS1:SWE:POIN 1;:FORM REAL;:CALC1:DATA:STIM?\n",
            b"#14" + struct.pack("<f", 1e5) + b"\n",
        ),
        (
            "keysight-ena",
            b"SENS1:SWE:POIN 2;:FORM:DATA REAL;:SENS1:FREQ:DATA?\n",
            b"#6000016" + struct.pack(">dd", 3e5, 2e10) + b"\n",
        ),
        ("librevna", b"VNA:ACQ:POINTS 9999;POINTS?;*ESR?\n", b"4501\n0\n"),
        ("librevna", b"VNA:ACQ:STOP\nVNA:TRAC:DATA? S21\n", b"EMPTY\n"),
        ("pna-handler", b"CONT:HAND:OUTP2 1;*RST;:CONT:HAND:OUTP2:DATA?\n", b"1\n"),
        ("keysight-l4445a", b"ROUT:CLOS (@1105);*RST;:ROUT:CLOS? (@1105)\n", b"0\n"),
        ("mini-circuits-rc", b"SETB=1\nSWPORT?\n", b"1\n\r2\n\r"),
        ("ets-emcontrol", b"1ASKP 9\r1ADIR?\r1ADIR?\r", b"OK\r0\r+1\r"),
        ("ets-emcontrol", b"1ASKN 9\r1ADIR?\r1ADIR?\r", b"OK\r0\r0\r"),
        ("maturo-ncd", b"LD 1 DV\nLD 9 DG NP GO\nBU\n", b"0    \n"),
        ("innco-co3000", b"LD DT2 DV\nLD 9 DG NP\nGO\nST\n", b"DT2\n1\n1\n1\n"),
        ("newport-esp301", b"1MD?\r1MO\r1PA9\r1MD?\r", b"1\r\n0\r\n"),
        ("grbl", b"$J=G90 X9 F60\r\n", b"ok\r\nok\r\n"),
        ("grbl", b"$J=G90 X9 F60\n$I\n", b"ok\r\nerror:8\r\n"),
    ],
)
def test_a_twin_has_its_units_quirks(model, message, reply):
    assert Unit(model)(message) == reply


def test_a_pna_preset_turns_rf_on():
    pna = Unit("keysight-pna")
    assert pna(b"OUTP OFF;OUTP?;*RST;OUTP?\n") == b"0;1\n"
    assert pna.bench.world.rf_on


def test_a_copper_mountain_trace_is_not_complex_unless_polar():
    unit = Unit("copper-mountain")
    numbers = unit(b"CALC1:PAR1:DEF S21\nCALC1:TRAC1:DATA:FDAT?\n").split(b",")
    assert {float(each) for each in numbers[1::2]} == {0}


def test_a_maturo_is_busy_for_half_a_second_even_with_nowhere_to_go():
    unit, seen = Unit("maturo-ncd"), []
    unit(b"LD 0 DG NP GO\n")
    for _ in range(3):
        unit.wait(0.3)
        seen.append(int(unit(b"BU\n")))
    assert seen == [1, 1, 0]


def test_an_emcontrol_refuses_moves_until_its_fault_has_been_read():
    unit = Unit("ets-emcontrol")
    unit.bench.world.axes["roll"].fault = "limit_switch"
    assert unit(b"1ASKP 9\r1AERR?\r1ASKP 9\r") == b"ERROR 8\r32\rOK\r"


def test_a_grbl_board_restarts_on_a_serial_port_and_loses_what_came_meanwhile():
    assert Unit("grbl", "ASRL INSTR")(b"?") == b"\r\nGrbl 1.1h ['$' for help]\r\n"


def test_grbl_jogs_run_one_after_another():
    unit = Unit("grbl")
    unit(b"$J=G90 X50 F3000\n$J=G90 Y50 F3000\n")
    unit.wait(1.5)
    assert unit(b"?").startswith(b"<Jog|MPos:50.000,25.000,0.000|")
