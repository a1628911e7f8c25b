# A simulation of Melson and Anderson's experiment: one antenna, measured by the three-antenna
# method and then by the fast method, at 70 dB signal-to-noise. Its true axial ratio and tilt are
# the three-antenna values in their table. The table gives no sense, so right-hand is assumed.
range:
  receiver: {model: keysight-pna, resource: "TCPIP::pna.example::5025::SOCKET"}
  switch: {model: keysight-11713, resource: "GPIB0::28::INSTR", channel: 109}
  positioner:
    model: ets-emcontrol
    resource: "TCPIP::emcenter.example::inst0::INSTR"
    axes:
      roll: {channel: 1A, limits: [-180, 180], speed: 10 deg/s}
  simulation:
    noise_floor: -146.5 dBm
    probe: {gain: 16 dBi}
    antennas:
      - {name: horn, axial_ratio: 38 dB, tilt: 0.7 deg, sense: left, gain: 16 dBi}
      - {name: second, axial_ratio: 30 dB, tilt: -1.2 deg, sense: right, gain: 16 dBi}
      - name: aut
        gain: 16 dBi
        table:
          - {frequency: 14000 MHz, axial_ratio: 23.16, tilt: 0.92, sense: right}
          - {frequency: 14200 MHz, axial_ratio: 23.58, tilt: 0.14, sense: right}
          - {frequency: 14400 MHz, axial_ratio: 23.78, tilt: 0.76, sense: right}
          - {frequency: 14600 MHz, axial_ratio: 23.61, tilt: 0.15, sense: right}
          - {frequency: 14800 MHz, axial_ratio: 23.55, tilt: 0.42, sense: right}
          - {frequency: 15000 MHz, axial_ratio: 24.48, tilt: 0.45, sense: right}
          - {frequency: 15200 MHz, axial_ratio: 23.08, tilt: 0.24, sense: right}
          - {frequency: 15400 MHz, axial_ratio: 24.63, tilt: 0.10, sense: right}
          - {frequency: 15600 MHz, axial_ratio: 24.69, tilt: 0.59, sense: right}
          - {frequency: 15800 MHz, axial_ratio: 24.00, tilt: -0.13, sense: right}
          - {frequency: 16000 MHz, axial_ratio: 25.82, tilt: 0.35, sense: right}
sweep: {start: 14 GHz, stop: 16 GHz, points: 501, if_bandwidth: 10 kHz, power: 0 dBm}
three_antenna:
  antennas: [{name: horn, nominal_tilt: 0}, {name: second}, {name: aut}]
  orientations: [0, 90]
calibration:
  standard: {name: horn}
  orientations: [0, 90]
measurement:
  aut: {name: aut}
