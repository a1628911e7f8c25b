"""Every byte to and from the R&S, Copper Mountain and LibreVNA receivers."""

import pytest

from rangectl.plan.sweep import Sweep
from rangectl.system.errors import DataFault
from tests.drivers.benches import receiver
from tests.drivers.conversations import conversation

SWEEP = Sweep(start=2e9, stop=3e9, points=2, if_bandwidth=1e3, power=-5)

RS_SETUP = """
    > *OPC?;:SYST:PRES:REM?
    < 1;1
    > SYST:PRES:REM 0
    > SYST:PRES:REM?
    < 0
    > *OPC?;:SYST:PRES:USER:CAL?
    < 1;''
    > *RST;:OUTP OFF;*CLS
    > *OPC?
    < 1
    > FORM REAL,64
    > FORM?
    < REAL,64
    > FORM:BORD SWAP
    > FORM:BORD?
    < SWAP
    > CALC:PAR:DEL:ALL
    > OUTP OFF
    > OUTP?
    < 0
    > SYST:PRES:REM 1
    > SYST:PRES:REM?
    < 1
"""
RS_STIMULUS = """
    > INIT1:CONT OFF
    > INIT1:CONT?
    < 0
    > SENS1:SWE:COUN 1
    > SENS1:SWE:COUN?
    < 1
    > SENS1:BAND 1000
    > SENS1:BAND?
    < 1000
    > SOUR1:POW -5
    > SOUR1:POW?
    < -5
    > SENS1:AVER:STAT OFF
    > SENS1:AVER:STAT?
    < 0
"""
RS_WATCHED = ":INIT1:CONT?;:SENS1:BAND?;:SOUR1:POW?;:SENS1:AVER:STAT?;:SYST:ERR?"


def measure(station, sweep=SWEEP):
    unit = station.receiver
    unit.connect()
    unit.configure(sweep)
    unit.rf(True)
    unit.sweep()
    traces = unit.fetch().tolist()
    unit.halt()
    return traces


@pytest.mark.parametrize(
    ("model", "identity"),
    [
        ("rs-zna", "Rohde-Schwarz,ZNA26-4Port,1332450024101234,2.20"),
        ("rs-znb", "Rohde-Schwarz,ZNB8-4Port,1311601044102961,2.82"),
        ("rs-zva", "Rohde&Schwarz,ZVA67-4Port,1312700403101122,3.80"),
    ],
)
def test_rohde_schwarz_measures_s21(model, identity):
    script = f"""
        > *IDN?
        < {identity}
        {RS_SETUP}
        > CALC1:PAR:SDEF 'rangectl1','S21'
        > CALC1:PAR:CAT?
        < 'rangectl1,S21'
        > SENS1:SWE:TYPE LIN
        > SENS1:SWE:TYPE?
        < LIN
        > SENS1:SWE:POIN 2
        > SENS1:SWE:POIN?
        < 2
        > SENS1:FREQ:STAR 2000000000
        > SENS1:FREQ:STAR?
        < 2000000000
        > SENS1:FREQ:STOP 3000000000
        > SENS1:FREQ:STOP?
        < 3000000000
        {RS_STIMULUS}
        > :SENS1:FREQ:STAR?;:SENS1:FREQ:STOP?;{RS_WATCHED}
        < 2000000000;3000000000;0;1000;-5;0;0,"No error"
        > CALC1:DATA:STIM?
        <# 2e9 3e9
        > OUTP ON
        > OUTP?
        < 1
        > INIT1:IMM;*OPC?
        < 1
        > CALC1:PAR:SEL 'rangectl1';:CALC1:DATA? SDAT
        <# 1 2 3 4
        > OUTP OFF;:INIT1:CONT OFF
        > OUTP OFF
        > OUTP?
        < 0
    """
    with conversation(script, receiver=receiver(model)) as station:
        assert measure(station) == [[1 + 2j, 3 + 4j]]


def test_rohde_schwarz_sets_up_a_wave_ratio_over_segments():
    segments = "".join(
        f"""
        > SENS1:SEGM{number}:ADD
        > SENS1:SEGM{number}:SWE:POIN {points}
        > SENS1:SEGM{number}:FREQ:STOP {stop}
        > SENS1:SEGM{number}:FREQ:STAR {start}
        > SENS1:SEGM{number}:BWID 1000
        > SENS1:SEGM{number}:POW -5
        """
        for number, points, start, stop in [(1, 2, 10**9, 2 * 10**9), (2, 1, 7 * 10**9, 7 * 10**9)]
    )
    script = f"""
        > *IDN?
        < Rohde-Schwarz,ZNB8-4Port,1311601044102961,2.82
        {RS_SETUP}
        > CALC1:PAR:SDEF 'rangectl1','B2/A1'
        > CALC1:PAR:CAT?
        < 'rangectl1,B2/A1'
        > SENS1:SEGM:DEL:ALL
        {segments}
        > SENS1:SWE:TYPE SEGM
        > SENS1:SWE:TYPE?
        < SEGM
        {RS_STIMULUS}
        > :SENS1:SWE:TYPE?;{RS_WATCHED}
        < SEGM;0;1000;-5;0;0,"No error"
        > CALC1:DATA:STIM?
        <# 1e9 2e9 7e9
    """
    with conversation(script, receiver=receiver("rs-znb", parameter="B2/A1")) as station:
        station.receiver.connect()
        station.receiver.configure(Sweep(frequencies=[1e9, 2e9, 7e9], if_bandwidth=1e3, power=-5))
        assert station.receiver.frequency_hz.tolist() == [1e9, 2e9, 7e9]


def test_copper_mountain_reads_a_polar_trace_as_text():
    script = """
        > *IDN?
        < CMT, M5180, 23047001, 25.3.1/2
        > *RST;:OUTP:STAT 0;*CLS
        > *OPC?
        < 1
        > FORM:DATA ASC
        > FORM:DATA?
        < ASC
        > CALC1:PAR:COUN 1
        > CALC1:PAR:COUN?
        < 1
        > OUTP:STAT 0
        > OUTP:STAT?
        < 0
        > CALC1:PAR1:DEF S21
        > CALC1:PAR1:DEF?
        < S21
        > CALC1:TRAC1:FORM POL
        > CALC1:TRAC1:FORM?
        < POL
        > SENS1:SWE:POIN 2
        > SENS1:SWE:POIN?
        < 2
        > SENS1:FREQ:STAR 2000000000
        > SENS1:FREQ:STAR?
        < 2E9
        > SENS1:FREQ:STOP 3000000000
        > SENS1:FREQ:STOP?
        < 3E9
        > TRIG:SOUR BUS
        > TRIG:SOUR?
        < BUS
        > INIT:CONT OFF
        > INIT:CONT?
        < 0
        > SENS1:BWID 1000
        > SENS1:BWID?
        < 1000
        > SOUR:POW -5
        > SOUR:POW?
        < -5
        > SENS1:AVER:STAT 0
        > SENS1:AVER:STAT?
        < 0
        > CALC1:TRAC1:FORM?
        < POL
        > SENS1:FREQ:STAR?
        < 2E9
        > SENS1:FREQ:STOP?
        < 3E9
        > TRIG:SOUR?
        < BUS
        > SENS1:BWID?
        < 1000
        > SOUR:POW?
        < -5
        > SENS1:AVER:STAT?
        < 0
        > SYST:ERR?
        < 0, "No error"
        > SENS1:FREQ:DATA?
        < 2E9,3E9
        > OUTP:STAT 1
        > OUTP:STAT?
        < 1
        > INIT;:TRIG:SING;*OPC?
        < 1
        > CALC1:TRAC1:DATA:FDAT?
        < 2.5E-1,-5E-1,+1.25E-1,1
        > OUTP:STAT 0
        > OUTP:STAT?
        < 0
    """
    with conversation(script, receiver=receiver("copper-mountain")) as station:
        assert measure(station) == [[0.25 - 0.5j, 0.125 + 1j]]


LIBREVNA_TO_ITS_TRACE = """
    > *IDN?
    < LibreVNA,LibreVNA-GUI,206039903350,1.6.4
    > DEV:CONN?
    < 206039903350
    > *RST;:VNA:ACQ:STOP;*CLS
    > DEV:MODE VNA
    > DEV:MODE?
    < VNA
    > VNA:CAL:RESET
    > VNA:CAL:ACTIVE?
    < None
    > VNA:ACQ:SINGLE TRUE
    > VNA:ACQ:SINGLE?
    < TRUE
    > VNA:ACQ:STOP
    > VNA:ACQ:RUN?
    < FALSE
    > VNA:TRAC:PARAM? S21
    < S21
    > VNA:ACQ:POINTS 2
    > VNA:ACQ:POINTS?
    < 2
    > VNA:FREQ:START 2000000000
    > VNA:FREQ:START?
    < 2000000000
    > VNA:FREQ:STOP 3000000000
    > VNA:FREQ:STOP?
    < 3000000000
    > VNA:ACQ:IFBW 1000
    > VNA:ACQ:IFBW?
    < 1000
    > VNA:STIM:LVL -5
    > VNA:STIM:LVL?
    < -5
    > VNA:ACQ:AVG 1
    > VNA:ACQ:AVG?
    < 1
    > VNA:ACQ:STOP
    > VNA:ACQ:RUN?
    < FALSE
    > DEV:CONN?
    < 206039903350
    > DEV:MODE?
    < VNA
    > VNA:CAL:ACTIVE?
    < None
    > VNA:ACQ:SINGLE?
    < TRUE
    > VNA:ACQ:IFBW?
    < 1000
    > VNA:STIM:LVL?
    < -5
    > VNA:ACQ:AVG?
    < 1
    > *ESR?
    < 0
    > VNA:ACQ:STOP;:VNA:ACQ:SINGLE TRUE;*OPC?
    < 1
    > DEV:STA:ADCOVER?
    < FALSE
    > DEV:STA:UNLEV?
    < FALSE
    > VNA:TRAC:DATA? S21
"""


def test_librevna_reads_a_trace_with_its_frequencies_inside():
    script = f"""
        {LIBREVNA_TO_ITS_TRACE}
        < [2000000000,0.400172,0.0377869],[3000000000,-0.0922281,-9.90373e-05]
        > VNA:ACQ:STOP
        > VNA:ACQ:RUN?
        < FALSE
    """
    with conversation(script, receiver=receiver("librevna")) as station:
        assert measure(station) == [[0.400172 + 0.0377869j, -0.0922281 - 9.90373e-05j]]


@pytest.mark.parametrize(
    ("trace", "complaint"),
    [
        ("EMPTY", "with 'EMPTY'"),
        ("[2000000000,1,1],[3000000000,NaN,NaN]", "holds NaN"),
        ("[2000000000,1,1]", "a trace of 2 GHz, not 2 points"),
        ("[2000000000,1,1],[3100000000,1,1]", r"3\.1 GHz at point 2"),
    ],
)
def test_librevna_traces_that_are_not_the_sweep_are_refused(trace, complaint):
    script = f"{LIBREVNA_TO_ITS_TRACE}< {trace}"
    with (
        conversation(script, receiver=receiver("librevna")) as station,
        pytest.raises(DataFault, match=complaint),
    ):
        measure(station)


def test_a_librevna_gui_with_no_analyzer_is_refused():
    script = """
        > *IDN?
        < LibreVNA,LibreVNA-GUI,Not connected,1.6.4
        > DEV:CONN?
        < Not connected
    """
    with (
        conversation(script, receiver=receiver("librevna")) as station,
        pytest.raises(DataFault, match="Not connected"),
    ):
        measure(station)
