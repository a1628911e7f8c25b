"""Every byte to and from the Keysight receivers, spelled as their sources spell it."""

import pytest

from rangectl.plan.sweep import Sweep
from rangectl.system.errors import DataFault
from tests.drivers.benches import receiver
from tests.drivers.conversations import conversation

SWEEP = Sweep(start=2e9, stop=3e9, points=2, if_bandwidth=1e3, power=-5)

PNA_SETUP = """
    > *IDN?
    < Agilent Technologies,N5247A,US50470143,A.09.90.13
    > *OPC?;:SYST:PREF:SOUR1:GLOB?
    < +1;0
    > *OPC?;:SYST:PREF:SOUR2:GLOB?
    < +1;0
    > *OPC?;:SYST:PREF:SOUR3:GLOB?
    < +1
    > *CLS
    > *OPC?;:SYST:PREF:SOUR4:GLOB?
    < +1
    > *CLS
    > *OPC?;:SYST:ERR:REP:SUNL?
    < +1;0
    > SYST:ERR:REP:SUNL 1
    > SYST:ERR:REP:SUNL?
    < 1
    > SYST:FPR;:OUTP OFF;*CLS
    > *OPC?
    < +1
    > FORM REAL,64
    > FORM?
    < REAL,+64
    > FORM:BORD SWAP
    > FORM:BORD?
    < SWAP
    > DISP:WIND1:STAT ON
    > OUTP OFF
    > OUTP?
    < 0
"""
PNA_STIMULUS = """
    > SENS1:SWE:MODE HOLD
    > SENS1:SWE:MODE?
    < HOLD
    > TRIG:SOUR IMM
    > TRIG:SOUR?
    < IMM
    > SENS1:SWE:GEN STEP
    > SENS1:SWE:GEN?
    < STEP
    > SENS1:BWID 1000
    > SENS1:BWID?
    < +1.00000000000E+003
    > SOUR:POW -5
    > SOUR:POW?
    < -5.00000000000E+000
    > SENS1:AVER OFF
    > SENS1:AVER?
    < 0
"""


def test_pna_measures_s21_in_three_round_trips_and_halts():
    watched = (
        ":SENS1:FREQ:STAR?;:SENS1:FREQ:STOP?;:SENS1:SWE:MODE?;:SENS1:BWID?;:SOUR:POW?;:SENS1:AVER?"
    )
    script = f"""
        {PNA_SETUP}
        > CALC1:PAR:EXT 'rangectl1','S21'
        > CALC1:PAR:CAT:EXT?
        < "rangectl1,S21"
        > DISP:WIND1:TRAC1:FEED 'rangectl1'
        > CALC1:PAR:SEL 'rangectl1'
        > SENS1:SWE:TYPE LIN
        > SENS1:SWE:TYPE?
        < LIN
        > SENS1:SWE:POIN 2
        > SENS1:SWE:POIN?
        < +2
        > SENS1:FREQ:STAR 2000000000
        > SENS1:FREQ:STAR?
        < +2.00000000000E+009
        > SENS1:FREQ:STOP 3000000000
        > SENS1:FREQ:STOP?
        < +3.00000000000E+009
        {PNA_STIMULUS}
        > SENS1:SWE:TIME?
        < +2.1E-003
        > {watched};:SYST:ERR?
        < +2E+009;+3E+009;HOLD;+1E+003;-5E+000;0;+0,"No error"
        > CALC1:X?
        <# 2e9 3e9
        > OUTP ON
        > OUTP?
        < 1
        > SENS1:SWE:MODE SING;*OPC?
        < +1
        > CALC1:PAR:SEL 'rangectl1';:CALC1:DATA? SDATA
        <# 3.25 -0.5 0.125 1
        > {watched};:OUTP?;:SYST:ERR?
        < +2E+009;+3E+009;HOLD;+1E+003;-5E+000;0;1;+0,"No error"
        > OUTP OFF;:SENS1:SWE:MODE HOLD;:ABOR
        > OUTP OFF
        > OUTP?
        < 0
        > SYST:ERR:REP:SUNL 0
        > SYST:ERR:REP:SUNL?
        < 0
    """
    with conversation(script, receiver=receiver("keysight-pna")) as station:
        pna = station.receiver
        pna.connect()
        pna.configure(SWEEP)
        pna.rf(True)
        pna.sweep()
        # The bytes of 3.25 hold a line feed.
        assert pna.fetch().tolist() == [[3.25 - 0.5j, 0.125 + 1j]]
        pna.check()
        pna.halt()


def test_pna_takes_two_ratios_over_segments_with_point_averaging():
    script = f"""
        {PNA_SETUP}
        > CALC1:PAR:EXT 'rangectl1','A/R1,3'
        > CALC1:PAR:CAT:EXT?
        < "rangectl1,A/R1_3"
        > DISP:WIND1:TRAC1:FEED 'rangectl1'
        > CALC1:PAR:SEL 'rangectl1'
        > CALC1:PAR:EXT 'rangectl2','B/R1,3'
        > CALC1:PAR:CAT:EXT?
        < "rangectl1,A/R1_3,rangectl2,B/R1_3"
        > DISP:WIND1:TRAC2:FEED 'rangectl2'
        > CALC1:PAR:SEL 'rangectl2'
        > SENS1:SEGM:DEL:ALL
        > SENS1:SEGM1:ADD
        > SENS1:SEGM1:SWE:POIN 2
        > SENS1:SEGM1:FREQ:STOP 2000000000
        > SENS1:SEGM1:FREQ:STAR 1000000000
        > SENS1:SEGM1:STAT ON
        > SENS1:SEGM2:ADD
        > SENS1:SEGM2:SWE:POIN 1
        > SENS1:SEGM2:FREQ:STOP 7000000000
        > SENS1:SEGM2:FREQ:STAR 7000000000
        > SENS1:SEGM2:STAT ON
        > SENS1:SWE:TYPE SEGM
        > SENS1:SWE:TYPE?
        < SEGM
        {PNA_STIMULUS}
        > SENS1:AVER:MODE POINT
        > SENS1:AVER:MODE?
        < POIN
        > SENS1:AVER:COUN 8
        > SENS1:AVER:COUN?
        < +8
        > SENS1:AVER ON
        > SENS1:AVER?
        < 1
        > SENS1:SWE:TIME?
        < +3.1E-003
        > :SENS1:SWE:TYPE?;:SENS1:SWE:MODE?;:SENS1:BWID?;:SOUR:POW?;:SENS1:AVER?;:SYST:ERR?
        < SEGM;HOLD;+1E+003;-5E+000;1;+0,"No error"
        > CALC1:X?
        <# 1e9 2e9 7e9
        > SENS1:SWE:MODE SING;*OPC?
        < +1
        > CALC1:PAR:SEL 'rangectl1';:CALC1:DATA? SDATA
        <# 1 0 2 0 3 0
        > CALC1:PAR:SEL 'rangectl2';:CALC1:DATA? SDATA
        <# 0 1 0 2 0 3
    """
    config = receiver("keysight-pna", parameter=["A/R1", "B/R1"], source_port=3)
    with conversation(script, receiver=config, switch=None) as station:
        pna = station.receiver
        pna.connect()
        pna.configure(Sweep(frequencies=[1e9, 2e9, 7e9], if_bandwidth=1e3, power=-5, averages=8))
        pna.sweep()
        assert pna.fetch().tolist() == [[1, 2, 3], [1j, 2j, 3j]]


ENA_WATCHED = (
    ":SENS1:FREQ:STAR?;:SENS1:FREQ:STOP?;:TRIG:SOUR?;:SENS1:BAND?;:SOUR1:POW?;:SENS1:AVER?"
)
ENA_SETUP = f"""
    > *IDN?
    < Agilent Technologies,E5071B,JP1KK00288,A.09.10
    > *RST;:OUTP 0;*CLS
    > *OPC?
    < +1
    > :FORM:DATA REAL
    > :FORM:DATA?
    < REAL
    > :FORM:BORD SWAP
    > :FORM:BORD?
    < SWAP
    > :CALC1:PAR:COUN 1
    > :CALC1:PAR:COUN?
    < +1
    > :OUTP 0
    > :OUTP?
    < 0
    > :CALC1:PAR1:DEF S21
    > :CALC1:PAR1:DEF?
    < S21
    > :SENS1:SWE:POIN 2
    > :SENS1:SWE:POIN?
    < +2
    > :SENS1:FREQ:STAR 2000000000
    > :SENS1:FREQ:STAR?
    < +2.00000000000E+009
    > :SENS1:FREQ:STOP 3000000000
    > :SENS1:FREQ:STOP?
    < +3.00000000000E+009
    > :TRIG:SOUR BUS
    > :TRIG:SOUR?
    < BUS
    > :INIT1:CONT 1
    > :INIT1:CONT?
    < 1
    > :SENS1:BAND 1000
    > :SENS1:BAND?
    < +1.00000000000E+003
    > :SOUR1:POW -5
    > :SOUR1:POW?
    < -5.00000000000E+000
    > :SENS1:AVER 0
    > :SENS1:AVER?
    < 0
    > {ENA_WATCHED};:SYST:ERR?
    < +2E+009;+3E+009;BUS;+1E+003;-5E+000;0;+0,"No error"
    > :SENS1:FREQ:DATA?
"""


def test_ena_is_triggered_from_the_bus_and_its_sweeps_are_averaged_here():
    script = f"""
        {ENA_SETUP}
        <# 2e9 3e9
        > :OUTP 1
        > :OUTP?
        < 1
        > :TRIG:SING;*OPC?
        < +1
        > :CALC1:TRAC1:DATA:SDAT?
        <# 1 2 3 4
        > :TRIG:SING;*OPC?
        < +1
        > :CALC1:TRAC1:DATA:SDAT?
        <# 3 -2 5 0
        > :OUTP 0;:ABOR
        > :OUTP 0
        > :OUTP?
        < 0
    """
    with conversation(script, receiver=receiver("keysight-ena")) as station:
        ena = station.receiver
        ena.connect()
        ena.configure(SWEEP.model_copy(update={"averages": 2}))
        ena.rf(True)
        ena.sweep()
        assert ena.fetch().tolist() == [[2, 4 + 2j]]
        ena.halt()


def test_a_frequency_axis_other_than_the_plans_is_refused():
    with conversation(f"{ENA_SETUP}<# 2e9 3.001e9", receiver=receiver("keysight-ena")) as station:
        station.receiver.connect()
        with pytest.raises(DataFault, match=r"sweeps 3\.001 GHz at point 2, not 3 GHz"):
            station.receiver.configure(SWEEP)
