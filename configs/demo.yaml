# What `rangectl demo` runs: a circularly polarized feed on the built-in simulated range.
range: simulated
sweep: {start: 14 GHz, stop: 16 GHz, points: 501, if_bandwidth: 10 kHz, power: 0 dBm}
calibration:
  standard:
    name: horn
    axial_ratio: 38 dB
    tilt: 0.7 deg
    sense: left
    gain: 16 dBi
    uncertainty: {axial_ratio: 2 dB, tilt: 0.2 deg, gain: 0.3 dB}
measurement:
  aut: {name: feed, expect: {sense: right}}
  scan:
    azimuth: {start: -60, stop: 60, step: 5}
    roll: [0, 45, 90, 135]
  limits:
    - {name: mid-band, axial_ratio: {max: 3 dB}, band: [14.5 GHz, 15.5 GHz], region: {cone: 15}}
