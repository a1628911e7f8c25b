"""Every byte to and from the NanoVNAs, the HP analyzers and the FieldFox."""

import struct

import pytest

from rangectl.plan.sweep import Sweep
from rangectl.system.errors import DataFault, Fault
from tests.drivers.benches import receiver
from tests.drivers.conversations import conversation


def measure(station, **sweep):
    unit = station.receiver
    unit.connect()
    unit.configure(Sweep(**sweep))
    unit.rf(True)
    unit.sweep()
    traces = unit.fetch().tolist()
    unit.check()
    unit.halt()
    return traces


def shell(command, *lines):
    return (
        f"> {command}\n<< " + "".join(rf"{each}\r\n" for each in (command, *lines)) + "ch>\\x20\n"
    )


def nanovna_h(info, script=""):
    stale = r"<< \r\nNanoVNA Shell\r\nch>\x20\r\nch>\x20"
    hello = ">> \\r\n" + shell("info", *info).replace("\n", f"\n{stale}\n", 1)
    return conversation(hello + script, b"\r", receiver=receiver("nanovna-h"))


H_INFO = ["Board: NanoVNA-H 4", "2019-2024 Copyright", "Version: 1.2.52 [p:2, IF:12k, ADC:384k]"]
H_SETUP = (
    shell("pause")
    + shell("power 255")
    + shell("power", "usage: power {0-3}|{255 - auto}", "power: 255")
    + shell("freq 50000")
    + shell("bandwidth 3", "bandwidth 3 (1000Hz)")
)
H_SWEEP = {"start": 1e9, "stop": 2e9, "points": 3, "if_bandwidth": 1e3}


def test_nanovna_h_joins_raw_scans_of_as_many_points_as_it_says_it_takes():
    script = (
        H_SETUP
        + shell("scan 1000000000 1500000000 2 61", "1000000000 0.5 -0.25 ", "1500000000 1 2 ")
        + shell("scan 1500000000 2000000000 2 61", "1500000000 9 9 ", "2000000000 3 4 ")
        + shell("bandwidth", "bandwidth 3 (1000Hz)")
        + shell("freq 50000")
    )
    with nanovna_h(H_INFO, script) as station:
        assert measure(station, **H_SWEEP) == [[0.5 - 0.25j, 1 + 2j, 3 + 4j]]
        assert station.identities() == {"receiver": "NanoVNA-H 4, firmware 1.2.52"}


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        (["frequency range is invalid"], "frequency range is invalid"),
        (["1000000000 1 1", "1500000000 1"], "answered 'scan"),
        (["1000000000 1 1"], "not 2 points"),
        (["1000000000 1 1", "1400000000 1 1"], "1.4 GHz at point 2"),
    ],
)
def test_nanovna_h_answers_that_are_not_the_scan_are_refused(lines, complaint):
    script = H_SETUP + shell("scan 1000000000 1500000000 2 61", *lines)
    with nanovna_h(H_INFO, script) as station, pytest.raises(DataFault, match=complaint):
        measure(station, **H_SWEEP)


@pytest.mark.parametrize("version", ["Version: 0.8.0", "Version: 1.0.45 [p:101, IF:12k]"])
def test_nanovna_h_firmware_that_keeps_its_corrections_applied_is_refused(version):
    with (
        nanovna_h(["Board: NanoVNA", version]) as station,
        pytest.raises(Fault, match=r"1\.2 or later"),
    ):
        station.receiver.connect()


def escaped(data):
    return "".join(rf"\x{each:02x}" for each in data)


def sent(hexadecimal):
    return f">> {escaped(bytes.fromhex(hexadecimal))}\n"


def records(*each):
    data = (struct.pack("<6iH6x", 0, 100, 7, 7, re, im, index) for index, re, im in each)
    return f"<< {escaped(b''.join(data))}\n"


V2_SYNC = sent("0d") + "<< 2\n"
V2_PARK = sent("2300 50c3000000000000 2310 0000000000000000 2120 0100 2122 0100") + V2_SYNC


def v2(identity, script=""):
    hello = sent("00" * 8) + "<-\n" + V2_SYNC + sent("10f0 10f1 10f2 10f3 10f4")
    hello += f"<< {escaped(identity)}\n"
    return conversation(hello + script, receiver=receiver("nanovna-v2"))


def test_nanovna_v2_drops_the_record_in_progress_and_reads_until_every_point_has_come():
    script = (
        sent("2040 01 2042 03")
        + V2_PARK
        + sent("2300 00ca9a3b00000000 2310 40420f0000000000 2120 0300 2122 0100")
        + sent("2030 00 1830 01")
        + records((1, 999, 999))
        + sent("1830 03")
        + records((2, 0, 300), (0, 0, 100), (2, 0, 300))
        + sent("1830 03")
        + records((0, 0, 100), (1, 200, 0), (2, 0, 300))
        + V2_SYNC
        + V2_PARK
    )
    with v2([2, 1, 3, 1, 4], script) as station:
        assert measure(station, start=1e9, stop=1.002e9, points=3) == [[1, -2j, 3]]


def test_nanovna_v2_in_its_boot_loader_is_refused():
    with v2([2, 1, 0, 255, 0]) as station, pytest.raises(Fault, match="boot loader"):
        station.receiver.connect()


def hp_block(*values):
    data = struct.pack(f">{len(values)}d", *values)
    return f"<< #A{escaped(struct.pack('>H', len(data)) + data)}"


def hp_band(start, stop):
    return f"""
        > STAR {start}000000000 HZ
        > STAR?
        <    {start}.000000000000000E+09
        > STOP {stop}000000000 HZ
        > STOP?
        <    {stop}.000000000000000E+09
    """


def hp_watched(start, stop, more=""):
    return f"""
        > S21?
        < 1
        > LINFREQ?
        < 1
        {"> STAR?|< 1E+09|> STOP?|< 3E+09" if start == 1 else ""}
        > POWE?
        < -5.0E+00
        > IFBW?
        < 1.0E+03
        > AVERO?
        < 0
        > CORR?
        < 0
        {more}
        {f"> STAR?|< {start}E+09|> STOP?|< {stop}E+09" if start != 1 else ""}
        > OUTPERRO
        < 0,"NO ERRORS"
    """.replace("|", "\n")


HOLD = "> HOLD\n> HOLD?\n< 1"


@pytest.mark.parametrize(
    ("model", "identify", "off", "on", "halt"),
    [
        ("hp-8753", "> IDN?;\n< HEWLETT PACKARD,8753C,0,4.13", HOLD, "", ""),
        ("hp-8720", "> OUTPIDEN;\n< HP8720B,0,1.01", HOLD, "", ""),
        (
            "hp-8753e",
            "> *IDN?\n< HEWLETT PACKARD,8753E,0,7.10",
            "> SOUP0\n> SOUP?\n< 0",
            "> SOUP1\n> SOUP?\n< 1",
            "> SOUP0;HOLD",
        ),
    ],
    ids=["8753", "8720", "8753E"],
)
def test_hp_joins_sweeps_of_a_length_that_it_knows(model, identify, off, on, halt):
    script = f"""
        {identify}
        > OPC?;PRES
        < 1
        > FORM3
        {off}
        > S21
        > S21?
        < 1
        > LINFREQ?
        < 1
        > POIN3
        > POIN?
        <    3.000000000000000E+00
        {hp_band(1, 3)}
        > POWE-5
        > POWE?
        < -5.0E+00
        > OPC?;SING
        < 1
        > IFBW1000
        > IFBW?
        < 1.0E+03
        > AVERO0
        > AVERO?
        < 0
        > CORR0
        > CORR?
        < 0
        > SWET?
        < 1.0E-02
        {hp_watched(1, 3)}
        {hp_band(1, 3)}
        {hp_band(2, 4)}
        {on}
        {hp_band(1, 3)}
        > OPC?;SING
        < 1
        > OUTPDATA
        {hp_block(1, 0, 2, 0, 3.25, 0)}
        {hp_band(2, 4)}
        > OPC?;SING
        < 1
        > OUTPDATA
        {hp_block(9, 9, 9, 9, 0, 4)}
        {hp_watched(2, 4, on.removeprefix("> SOUP1"))}
        {halt}
        {off}
    """
    with conversation(script, receiver=receiver(model)) as station:
        traces = measure(station, start=1e9, stop=4e9, points=4, if_bandwidth=1e3, power=-5)
        assert traces == [[1, 2, 3.25, 4j]]


def test_fieldfox_goes_into_its_network_analyzer_mode_and_drops_the_users_calibration():
    def set_and_read(*settings):
        return "".join(f"> {key} {value}\n> {key}?\n< {value}\n" for key, value in settings)

    hold, parameter = ("INIT:CONT", 0), ("CALC:PAR1:DEF", "S21")
    rest = [
        ("SENS:FREQ:STAR", 1000000000),
        ("SENS:FREQ:STOP", 2000000000),
        ("SENS:BWID", 1000),
        ("SOUR:POW", -5),
        ("AVER:COUN", 1),
        ("CORR:USER", 0),
    ]
    watched = [("INST:SEL", '"NA"'), hold, parameter, *rest, ("SYST:ERR", '0,"No error"')]
    check = "".join(f"> {key}?\n< {value}\n" for key, value in watched)
    script = f"""
        > *IDN?
        < Keysight Technologies,N9918A,MY0,A.12.46
        > *RST
        > *OPC?
        < 1
        > INST:SEL "NA"
        > *OPC?
        < 1
        > *CLS
        > INST:SEL?
        < "NA"
        {set_and_read(("FORM", "ASC,0"), ("CALC:PAR:COUN", 1), hold, parameter)}
        > CALC:PAR1:SEL
        {set_and_read(("SENS:SWE:POIN", 2), *rest)}
        {check}
        > FREQ:DATA?
        < 1E9,2E9
        > INIT:IMM;*OPC?
        < 1
        > CALC:DATA:SDATA?
        < 1,2,3,4
        {check}
        {set_and_read(hold)}
    """
    with conversation(script, receiver=receiver("keysight-fieldfox")) as station:
        traces = measure(station, start=1e9, stop=2e9, points=2, if_bandwidth=1e3, power=-5)
        assert traces == [[1 + 2j, 3 + 4j]]
