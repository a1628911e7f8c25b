role: positioner
title: MI Technologies MI-4190
# The exact identity text is not known; by IEEE 488.2 it holds the model number.
identity: {ask: "*IDN?", expect: '419\d'}
channels: '[1-9]\d?'
decimals: 3
# Unit 6 is degrees.
setup: {send: "*CLS", ask: "CONT1:AXIS({channel}):UNIT:POS?", expect: '\+?6'}
# Were the target refused, MOT:STAR would run to the one before it.
move:
  - {send: "CONT1:AXIS({channel}):POS:COMM {angle}", ask: "SYST:ERR:ALL?", expect: '\+?0 ?,.*'}
  - "CONT1:AXIS({channel}):MOT:STAR"
# Its unit is not confirmed. It is never set above the value found, and the true speed is measured.
set_speed: {send: "CONT1:AXIS({channel}):VEL:SLEW {speed}", ask: "SYST:ERR:ALL?", expect: '\+?0 ?,.*'}
read_speed: {ask: "CONT1:AXIS({channel}):VEL:SLEW?"}
position: {ask: "CONT1:AXIS({channel}):POS:CURR?"}
moving: {ask: "CONT1:AXIS({channel}):STAT?", bit: 7}
faults:
  ask: "CONT1:AXIS({channel}):STAT?"
  bits: {2: reverse limit, 3: forward limit, 4: power amplifier fault, 6: error limit}
stop: "CONT1:AXIS({channel}):MOT:STOP"
# No source shows two axes moving together.
one_at_a_time: true
poll: 20 ms
sources:
  - Two public MATLAB drivers; no vendor manual was seen
