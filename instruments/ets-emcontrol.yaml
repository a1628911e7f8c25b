role: positioner
title: ETS-Lindgren EMCenter with EMControl
identity: {ask: "*IDN?", expect: "ETS.?Lindgren.*EMCenter"}
terminators: {write: "\r", read: "\r"}
serial: {baud_rate: 115200, terminators: {write: "\n", read: "\n"}}
acknowledge: OK
channels: '[1-7][A-Z]'
decimals: 1
setup: {ask: "{channel}*IDN?", expect: ".*EMControl.*"}
# SK takes the shortest way round, which could wind a cable, so the direction is always given.
move: "{channel}SKP {angle}"
move_down: "{channel}SKN {angle}"
# A tower answers in CM, and is refused.
position: {ask: "{channel}CP?", pattern: '^([-+.\d]+) *DEG'}
moving: {ask: "{channel}DIR?", idle: 0}
faults:
  ask: "{channel}ERR?"
  bits:
    1: settings lost
    2: motor not moving
    3: motor not stopping
    4: moving in the wrong direction
    5: hard limit hit
    6: polarization limit
    7: link to the device lost
    8: flotation
    9: encoder failure
stop: "{channel}ST"
sources:
  - EMControl 7006-001 and EMCenter 7000-001 manuals (addressing, replies, SKN, fault bits 1 to 6)
  - Two public EMCenter drivers (SKP, CP?, DIR?, ST, transport, fault bits 7 to 9)
