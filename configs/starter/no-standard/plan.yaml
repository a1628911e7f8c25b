# yaml-language-server: $schema=plan.schema.json
#
# A pattern with no standard. The probe is taken as ideal, so levels are not gains, and no result
# has an interval.
#
#   rangectl check plan.yaml                  the steps, the time and the disk
#   rangectl run plan.yaml --out first.h5
#
# Paths are relative to this file. Bare numbers are Hz, dBm, dB, seconds and degrees.

range: range.yaml

sweep: {start: 2.3 GHz, stop: 2.5 GHz, points: 201, if_bandwidth: 1 kHz, power: -10 dBm}

calibration: none

measurement:
  aut: {name: patch}
  scan:
    azimuth: {start: -90, stop: 90, step: 10}
  reference: true            # returns to boresight, to measure the drift between the two ports
