# A full sphere in 10° steps, gated against echoes, with drift watched at boresight.
range: simulated
sweep: {start: 14 GHz, stop: 16 GHz, points: 201, if_bandwidth: 1 kHz, power: 0 dBm, order: ABBA}
calibration:
  standard: {name: horn, axial_ratio: 38 dB, tilt: 0.7 deg, sense: left, gain: 16 dBi}
measurement:
  aut: {name: feed, copolar: right}
  scan: {sphere: 10 deg}
  reference: {every: 100}
gate: {span: 20 ns}
