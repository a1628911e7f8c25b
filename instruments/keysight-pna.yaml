role: receiver
title: Keysight PNA
# The driver class looks for a source that was made global, which outlasts a preset.
driver: pna
identity: {ask: "*IDN?", expect: '^(Keysight|Agilent) Technologies, ?(N52\d\d|E83\d\d)'}
points: [1, 100001]
parameters: 'S[1-4][1-4]|([A-D]|R[1-4]?|[ab][1-4])/([A-D]|R[1-4]?|[ab][1-4])'
two_channels: true

# An unlevelled source is otherwise not reported.
preferences: {"SYST:ERR:REP:SUNL": 1}
# A preset turns RF on, so the same message turns it off again.
setup:
  - {send: "SYST:FPR;:OUTP OFF;*CLS", ask: "*OPC?", expect: '\+?1'}
  - {send: "FORM REAL,64", ask: "FORM?", expect: 'REAL,\+?64'}
  - {send: "FORM:BORD SWAP", ask: "FORM:BORD?", expect: SWAP}
  - "DISP:WIND1:STAT ON"
define:
  - send: "CALC1:PAR:EXT 'rangectl{trace}','{parameter}'"
    ask: "CALC1:PAR:CAT:EXT?"
    expect: '"(.*,)?rangectl{trace},{parameter}"'
  - "DISP:WIND1:TRAC{trace}:FEED 'rangectl{trace}'"
  - "CALC1:PAR:SEL 'rangectl{trace}'"
define_ratio:
  - send: "CALC1:PAR:EXT 'rangectl{trace}','{parameter},{source_port}'"
    ask: "CALC1:PAR:CAT:EXT?"
    expect: '"(.*,)?rangectl{trace},{parameter}_{source_port}"'
  - "DISP:WIND1:TRAC{trace}:FEED 'rangectl{trace}'"
  - "CALC1:PAR:SEL 'rangectl{trace}'"
linear:
  - {send: "SENS1:SWE:TYPE LIN", ask: "SENS1:SWE:TYPE?", expect: LIN}
  - {send: "SENS1:SWE:POIN {points}", ask: "SENS1:SWE:POIN?", equals: points}
  - {send: "SENS1:FREQ:STAR {start}", ask: "SENS1:FREQ:STAR?", equals: start, watch: true}
  - {send: "SENS1:FREQ:STOP {stop}", ask: "SENS1:FREQ:STOP?", equals: stop, watch: true}
segments_begin: "SENS1:SEGM:DEL:ALL"
segment:
  - "SENS1:SEGM{segment}:ADD"
  - "SENS1:SEGM{segment}:SWE:POIN {points}"
  - "SENS1:SEGM{segment}:FREQ:STOP {stop}"
  - "SENS1:SEGM{segment}:FREQ:STAR {start}"
  - "SENS1:SEGM{segment}:STAT ON"
segments_end: {send: "SENS1:SWE:TYPE SEGM", ask: "SENS1:SWE:TYPE?", expect: SEGM, watch: true}
stimulus:
  - {send: "SENS1:SWE:MODE HOLD", ask: "SENS1:SWE:MODE?", expect: HOLD, watch: true}
  - {send: "TRIG:SOUR IMM", ask: "TRIG:SOUR?", expect: IMM}
  # In an analog sweep the range's delay would shift the received signal out of the IF filter.
  - {send: "SENS1:SWE:GEN STEP", ask: "SENS1:SWE:GEN?", expect: STEP}
  - {send: "SENS1:BWID {if_bandwidth}", ask: "SENS1:BWID?", equals: if_bandwidth, watch: true}
  - {send: "SOUR:POW {power}", ask: "SOUR:POW?", equals: power, watch: true}
  - {send: "SENS1:AVER OFF", ask: "SENS1:AVER?", expect: '\+?0', watch: true}
# Point averaging ends within one sweep, so nothing of port A is averaged into port B.
averaging:
  - {send: "SENS1:AVER:MODE POINT", ask: "SENS1:AVER:MODE?", expect: "POINT?"}
  - {send: "SENS1:AVER:COUN {averages}", ask: "SENS1:AVER:COUN?", equals: averages}
  - {send: "SENS1:AVER ON", ask: "SENS1:AVER?", expect: '\+?1', watch: true}
point_sweep: "SENS1:SWE:GEN:POIN"
frequency_axis: "CALC1:X?"
sweep_time: "SENS1:SWE:TIME?"
trigger: "SENS1:SWE:MODE SING"
fetch: "CALC1:PAR:SEL 'rangectl{trace}';:CALC1:DATA? SDATA"
error: "SYST:ERR?"
rf_on: {send: "OUTP ON", ask: "OUTP?", expect: '\+?1', watch: true}
rf_off: {send: "OUTP OFF", ask: "OUTP?", expect: '\+?0'}
halt: "OUTP OFF;:SENS1:SWE:MODE HOLD;:ABOR"

sources:
  - Keysight VNA help, programming pages (triggering, formats, segments, parameters, errors,
    preferences, point sweep)
  - The scikit-rf and QCoDeS PNA drivers (stimulus and averaging commands)
