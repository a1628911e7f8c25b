role: positioner
title: ETS-Lindgren EMCenter with EMControl
# The driver class finds the line ends, and whether {address} is 1A: or 1A. It also asks each
# table whether it is continuous.
driver: emcontrol
identity: {ask: "*IDN?", expect: "ETS.?Lindgren.*EMCenter"}
terminators: {write: "\r", read: "\r"}
serial: {baud_rate: 115200}
acknowledge: OK
channels: '[1-7][A-Z]'
decimals: 1
setup: {ask: "{address}*IDN?", expect: ".*EMControl.*"}
# SK takes the shortest way round, which could wind a cable, so the direction is always given.
move: "{address}SKP {angle}"
move_down: "{address}SKN {angle}"
# A command that is too long, too short or unknown, or has a bad argument; or a damaged answer.
garbled: 'ERROR ([1-5]|11)|(?!ERROR \d).*'
start_within: 3 s
# A tower answers in CM, and is refused.
position: {ask: "{address}CP?", pattern: '^([-+.\d]+) *DEG'}
moving: {ask: "{address}DIR?", idle: 0}
faults:
  ask: "{address}ERR?"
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
  stall_bits: [2]
stop: "{address}ST"
sources:
  - EMCenter SCPI Commands and Errors, 1801188 rev. A (the colon, TYP?, continuous tables)
  - EMControl 7006-001 and EMCenter 7000-001 manuals (addressing, replies, SKN, fault bits 1 to 6)
  - Two public EMCenter drivers (SKP, CP?, DIR?, ST, transport, fault bits 7 to 9)
  - Two labs' notes on real units (line ends, garbled commands, the time to start)
