# yaml-language-server: $schema=plan.schema.json
#
# The gains of three antennas, with no standard: one co-polar sweep for each pair.
#
#   rangectl check plan.yaml                  the steps, the time and the disk
#   rangectl run plan.yaml --out first.h5
#
# Paths are relative to this file. Bare numbers are Hz, dBm, dB, seconds and degrees.

range: range.yaml

sweep: {start: 2.3 GHz, stop: 2.5 GHz, points: 201, if_bandwidth: 1 kHz, power: -10 dBm}

three_antenna:
  antennas: [{name: horn}, {name: yagi}, {name: dipole}]
  orientations: [0]              # without it, and with a nominal_tilt, polarizations are found too
  distance: 3 m                  # between the antennas, which must be in each other's far field
  through: {attenuation: 30 dB}  # a sweep of the joined cables, through this pad
