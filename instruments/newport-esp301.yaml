role: positioner
title: Newport ESP301
identity: {ask: "VE?", expect: 'ESP30[01]'}
terminators: {write: "\r", read: "\r\n"}
serial: {baud_rate: 921600, rts_cts: true}
channels: '[1-3]'
decimals: 4
setup:
  # Unit 7 is degrees.
  - {ask: "{channel}SN?", expect: "7"}
  - "{channel}MO"
move: "{channel}PA{angle}"
set_speed: "{channel}VA{speed}"
read_speed: {ask: "{channel}VA?"}
position: {ask: "{channel}TP?"}
# MD is "motion done": the opposite sense to other controllers.
moving: {ask: "{channel}MD?", idle: 1}
faults: {ask: "TB?", queue: true}
stop: "{channel}ST"
poll: 10 ms
sources:
  - Pages of the ESP300 manual (ST)
  - The PyMeasure, InstrumentKit and EPICS drivers (moves, speed, state, units, errors, terminators)
  - Replies to VE? recorded in a public test suite
