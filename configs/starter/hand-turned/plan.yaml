# yaml-language-server: $schema=plan.schema.json
#
# A pattern, where changing from port A to port B is slow. Each cut is swept on one port, and then
# on the other.
#
#   rangectl check plan.yaml                  the steps, the time and the disk
#   rangectl run plan.yaml --out first.h5
#
# Paths are relative to this file. Bare numbers are Hz, dBm, dB, seconds and degrees.

range: range.yaml

sweep: {start: 2.3 GHz, stop: 2.5 GHz, points: 201, if_bandwidth: 1 kHz, power: -10 dBm}

# First the probe is calibrated: both ports, with the standard horn at rolls 0, 45 and 90.
calibration:
  standard:
    name: horn
    sense: linear          # or its axial_ratio, and right or left
    tilt: 0 deg            # as mounted, with roll at 0: 0 is horizontal, 90 vertical
    gain: 10 dBi           # left out, gains are relative to the horn
    uncertainty: {gain: 0.3 dB}   # 95%, from its certificate

# Then the antenna under test is mounted and scanned.
measurement:
  aut:
    name: patch
    expect: {sense: right}   # fails the run if the range mirrors its results
  scan:
    azimuth: {start: -90, stop: 90, step: 10}
    roll: [0, 90]
    change_port: cut         # or position, or scan
  reference: true            # returns to boresight, to measure the drift between the two ports
