# Measure with the newest accepted calibration that fits.
range: range.yaml
sweep: {start: 14 GHz, stop: 16 GHz, points: 501, if_bandwidth: 10 kHz, power: 0 dBm}
calibration: {use: latest, max_age: 24 h}
measurement:
  aut: {name: feed}
  limits:
    - {sense: right, axial_ratio: {max: 2 dB}, gain: {min: 10 dBi}}
