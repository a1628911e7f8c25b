# Mount the horn and go home:  rangectl run night.yaml --yes --out nights/
range: range.yaml
sweep: {start: 14 GHz, stop: 16 GHz, points: 501, if_bandwidth: 1 kHz, power: 0 dBm}
calibration:
  standard:
    name: horn
    axial_ratio: 38 dB
    tilt: 0.7 deg
    sense: left
    gain: 16 dBi
    uncertainty: {axial_ratio: 2 dB, tilt: 0.2 deg, gain: 0.3 dB}   # 95%, from its certificate
  repeat: {every: 30 min, count: 24, warm_up: 15 min}   # or, in place of count, until: 06:00
  accept: {drift: -50 dB, min_repeats: 18}
# notify: [python, tell-me.py]
