# yaml-language-server: $schema=plan.schema.json
#
# One plan for many units. The probe is calibrated with the first, and the others use that.
#
#   rangectl check plan.yaml                  the steps, the time and the disk, for the first unit
#   rangectl batch plan.yaml --out feeds      asks for each serial number
#
# Paths are relative to this file. Bare numbers are Hz, dBm, dB, seconds and degrees.

range: range.yaml

sweep: {start: 14 GHz, stop: 16 GHz, points: 101, if_bandwidth: 1 kHz, power: 0 dBm}

calibration:
  standard:
    name: horn
    axial_ratio: 38 dB
    tilt: 0.7 deg
    sense: left
    gain: 16 dBi
    uncertainty: {axial_ratio: 2 dB, tilt: 0.2 deg, gain: 0.3 dB}   # 95%, from its certificate

measurement:
  aut: {name: feed, copolar: right}
  scan:
    azimuth: {start: -90, stop: 90, step: 5}
    roll: [0, 90]
  limits: mask.yaml
