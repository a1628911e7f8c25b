# yaml-language-server: $schema=plan.schema.json
#
# Polarization and gain on boresight, with a one-port probe that cannot turn. The antenna is rolled
# by 90 degrees in its place.
#
#   rangectl check plan.yaml                  the steps, the time and the disk
#   rangectl run plan.yaml --out first.h5
#
# Paths are relative to this file. Bare numbers are Hz, dBm, dB, seconds and degrees.

range: range.yaml

sweep: {start: 2.3 GHz, stop: 2.5 GHz, points: 201, if_bandwidth: 1 kHz, power: -10 dBm}

calibration:
  standard:
    name: horn
    sense: linear          # or its axial_ratio, and right or left
    tilt: 0 deg            # as mounted, with roll at 0: 0 is horizontal, 90 vertical
    gain: 10 dBi           # left out, gains are relative to the horn
    uncertainty: {gain: 0.3 dB}   # 95%, from its certificate

measurement:
  aut:
    name: patch
    expect: {sense: right}   # fails the run if the range mirrors its results
