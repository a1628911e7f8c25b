role: receiver
title: Keysight ENA E5071C
identity: {ask: "*IDN?", expect: '^(Keysight|Agilent) Technologies, ?E50(6[12]|7[01])'}
# No limits were found; the read-back catches the unit's own.
points: [1, 100001]
parameters: 'S[1-4][1-4]'
two_channels: true

setup:
  - {send: "*RST;:OUTP 0;*CLS", ask: "*OPC?", expect: '\+?1'}
  # On this family REAL means 64 bits.
  - {send: ":FORM:DATA REAL", ask: ":FORM:DATA?", expect: REAL}
  - {send: ":FORM:BORD SWAP", ask: ":FORM:BORD?", expect: SWAP}
  - {send: ":CALC1:PAR:COUN {traces}", ask: ":CALC1:PAR:COUN?", expect: '\+?{traces}'}
define:
  - send: ":CALC1:PAR{trace}:DEF {parameter}"
    ask: ":CALC1:PAR{trace}:DEF?"
    expect: "{parameter}"
linear:
  - {send: ":SENS1:SWE:POIN {points}", ask: ":SENS1:SWE:POIN?", equals: points}
  - {send: ":SENS1:FREQ:STAR {start}", ask: ":SENS1:FREQ:STAR?", equals: start, watch: true}
  - {send: ":SENS1:FREQ:STOP {stop}", ask: ":SENS1:FREQ:STOP?", equals: stop, watch: true}
stimulus:
  # The channel arms itself again after each sweep, and then waits for the bus.
  - {send: ":TRIG:SOUR BUS", ask: ":TRIG:SOUR?", expect: BUS, watch: true}
  - {send: ":INIT1:CONT 1", ask: ":INIT1:CONT?", expect: '\+?1'}
  - {send: ":SENS1:BAND {if_bandwidth}", ask: ":SENS1:BAND?", equals: if_bandwidth, watch: true}
  - {send: ":SOUR1:POW {power}", ask: ":SOUR1:POW?", equals: power, watch: true}
  - {send: ":SENS1:AVER 0", ask: ":SENS1:AVER?", expect: '\+?0', watch: true}
frequency_axis: ":SENS1:FREQ:DATA?"
# *OPC? waits for the sweep after this trigger only, not after :TRIG or *TRG.
trigger: ":TRIG:SING"
fetch: ":CALC1:TRAC{trace}:DATA:SDAT?"
error: ":SYST:ERR?"
rf_on: {send: ":OUTP 1", ask: ":OUTP?", expect: '\+?1', watch: true}
rf_off: {send: ":OUTP 0", ask: ":OUTP?", expect: '\+?0'}
halt: ":OUTP 0;:ABOR"

sources:
  - The InstrumentControl.jl E5071C driver (stimulus, traces, formats, triggering)
  - The PyMeasure driver for the related E5062A (arming, completion, averaging, abort, errors)
