# yaml-language-server: $schema=plan.schema.json
#
#   rangectl check plan.yaml                  the steps, the time and the disk
#   rangectl run plan.yaml --out first.h5
#
# Paths are relative to this file. Bare numbers are Hz, dBm, dB, seconds and degrees.

range: range.yaml

sweep:
  start: 14 GHz
  stop: 16 GHz
  points: 501
  if_bandwidth: 10 kHz
  power: 0 dBm

# First the probe is calibrated on a horn of known polarization.
# To reuse an earlier run's calibration, write only:  calibration: {use: first.h5}
calibration:
  standard:
    name: horn
    axial_ratio: 38 dB
    tilt: 0.7 deg          # 0 is horizontal, 90 vertical
    sense: left
    gain: 16 dBi           # left out, gains are relative to the horn
    uncertainty: {axial_ratio: 2 dB, tilt: 0.2 deg, gain: 0.3 dB}   # 95%, from its certificate

# Then the antenna under test is mounted and scanned.
measurement:
  aut:
    name: feed
    expect: {sense: right}   # fails the run if the range mirrors its results
  scan:                      # left out: boresight only
    azimuth: {start: -60, stop: 60, step: 5}
    roll: [0, 90]
  limits:
    - {axial_ratio: {max: 3 dB}, band: [14.5 GHz, 15.5 GHz], region: {cone: 10}}
