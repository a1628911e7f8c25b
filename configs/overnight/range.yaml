# A simulated range whose cables drift a little, with a library for its calibrations.
receiver: {model: keysight-pna, resource: "TCPIP::pna.example::5025::SOCKET"}
switch: {model: keysight-11713, resource: "GPIB0::28::INSTR", channel: 109}
positioner:
  model: ets-emcontrol
  resource: "TCPIP::emcenter.example::inst0::INSTR"
  axes:
    roll: {channel: 1A, limits: [-180, 180], speed: 10 deg/s}
calibrations: library
simulation:
  drift: {common: {phase: 5 deg}, port_b: {phase: 0.01 deg}}   # each hour
  antennas:
    - {name: horn, axial_ratio: 38 dB, tilt: 0.7 deg, sense: left, gain: 16 dBi}
    - {name: feed, axial_ratio: 1.5 dB, tilt: 30 deg, sense: right, gain: 11 dBi}
