role: receiver
title: Copper Mountain VNA
identity: {ask: "*IDN?", expect: '^CMT,'}
points: [2, 200001]
parameters: 'S[1-4][1-4]'
two_channels: true
# Software of 2019 sends no binary data over its socket. Text works with every version.
binary: false
compound: false

setup:
  - {send: "*RST;:OUTP:STAT 0;*CLS", ask: "*OPC?", expect: '\+?1'}
  - {send: "FORM:DATA ASC", ask: "FORM:DATA?", expect: '(?i)ASC(II)?'}
  - {send: "CALC1:PAR:COUN {traces}", ask: "CALC1:PAR:COUN?", expect: '\+?{traces}'}
define:
  - {send: "CALC1:PAR{trace}:DEF {parameter}", ask: "CALC1:PAR{trace}:DEF?", expect: "{parameter}"}
  # The data follows the display format: in any but a polar one it is not complex.
  - send: "CALC1:TRAC{trace}:FORM POL"
    ask: "CALC1:TRAC{trace}:FORM?"
    expect: '(?i)POL(AR)?'
    watch: true
linear:
  - {send: "SENS1:SWE:POIN {points}", ask: "SENS1:SWE:POIN?", equals: points}
  - {send: "SENS1:FREQ:STAR {start}", ask: "SENS1:FREQ:STAR?", equals: start, watch: true}
  - {send: "SENS1:FREQ:STOP {stop}", ask: "SENS1:FREQ:STOP?", equals: stop, watch: true}
stimulus:
  - {send: "TRIG:SOUR BUS", ask: "TRIG:SOUR?", expect: BUS, watch: true}
  - {send: "INIT:CONT OFF", ask: "INIT:CONT?", expect: '\+?0'}
  - {send: "SENS1:BWID {if_bandwidth}", ask: "SENS1:BWID?", equals: if_bandwidth, watch: true}
  - {send: "SOUR:POW {power}", ask: "SOUR:POW?", equals: power, watch: true}
  - {send: "SENS1:AVER:STAT 0", ask: "SENS1:AVER:STAT?", expect: '\+?0', watch: true}
frequency_axis: "SENS1:FREQ:DATA?"
trigger: "INIT;:TRIG:SING"
fetch: "CALC1:TRAC{trace}:DATA:FDAT?"
error: "SYST:ERR?"
rf_on: {send: "OUTP:STAT 1", ask: "OUTP:STAT?", expect: '\+?1', watch: true}
rf_off: {send: "OUTP:STAT 0", ask: "OUTP:STAT?", expect: '\+?0'}

sources:
  - Pages of the S2VNA programming manual (transport, formatted data)
  - The QCoDeS M5xxx driver (stimulus, traces, triggering, RF off)
  - Copper Mountain's Python examples (INIT:CONT, SYST:ERR?)
