# Three unknown antennas give a standard, which then calibrates the probe for a measurement.
range: simulated
sweep: {start: 14 GHz, stop: 16 GHz, points: 501, if_bandwidth: 1 kHz, power: 0 dBm}
three_antenna:
  antennas: [{name: horn, nominal_tilt: 0}, {name: second}, {name: third}]
  distance: 3 m
  through: {attenuation: 30 dB}
calibration:
  standard: {name: horn}
  method: ratio
  orientations: [0, 45, 90, 135]
measurement:
  aut: {name: feed, expect: {sense: right}}
uncertainty: {roll: 0.05 deg}
