# The built-in range: `range: simulated` in a plan.
receiver: {model: keysight-pna, resource: "TCPIP::pna.example::5025::SOCKET", parameter: S21}
switch: {model: keysight-11713, resource: "GPIB0::28::INSTR", channel: 109, settle: 1 ms}
positioner:
  model: ets-emcontrol
  resource: "TCPIP::emcenter.example::inst0::INSTR"
  stack: azimuth-over-elevation
  axes:
    roll: {channel: 1A, limits: [-185, 185], tolerance: 0.05, speed: 50 deg/s}
    azimuth: {channel: 1B, limits: [-185, 185], tolerance: 0.05, speed: 50 deg/s}
    elevation: {channel: 2A, limits: [-95, 95], tolerance: 0.05, speed: 50 deg/s}
simulation:
  seed: 1
  antennas:
    - {name: horn, axial_ratio: 38 dB, tilt: 0.7 deg, sense: left, gain: 16 dBi, beamwidth: 30}
    - {name: second, axial_ratio: 22 dB, tilt: 10 deg, sense: right, gain: 14 dBi}
    - {name: third, axial_ratio: 27 dB, tilt: 85 deg, sense: left, gain: 12 dBi}
    - name: feed
      gain: 11 dBi
      beamwidth: 56
      imbalance: 0.8
      table:
        - {frequency: 14 GHz, axial_ratio: 3.4 dB, tilt: 20 deg, sense: right}
        - {frequency: 14.5 GHz, axial_ratio: 1.6 dB, tilt: 26 deg, sense: right}
        - {frequency: 15 GHz, axial_ratio: 0.7 dB, tilt: 45 deg, sense: right}
        - {frequency: 15.5 GHz, axial_ratio: 1.3 dB, tilt: 68 deg, sense: right}
        - {frequency: 16 GHz, axial_ratio: 2.8 dB, tilt: 76 deg, sense: right}
