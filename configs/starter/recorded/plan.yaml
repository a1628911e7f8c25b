# yaml-language-server: $schema=plan.schema.json
#
# Sweeps that another program saved: Touchstone, CITI or MDIF files, or an analyzer's CSV.
# Put in the names of your own files.
#
#   rangectl check plan.yaml                  how the files were understood
#   rangectl run plan.yaml --out first.h5
#
# Paths are relative to this file. Bare numbers are Hz, dBm, dB, seconds and degrees.

calibration: none
# With sweeps of a standard horn, write this in place of the line above:
# calibration:
#   standard: {name: horn, sense: linear, tilt: 0, gain: 10 dBi}
#   recorded:
#     - {roll: 0, a: horn_0_horizontal.s2p, b: horn_0_vertical.s2p}
#     - {roll: 90, a: horn_90_horizontal.s2p, b: horn_90_vertical.s2p}

measurement:
  aut: {name: patch}
  # Port a is the probe horizontal. Port b is the probe turned 90 degrees clockwise, as seen from
  # the antenna.
  recorded:
    - {azimuth: 0, a: horizontal.s2p, b: vertical.s2p}
  # For many positions, write one of these in place of that list:
  # recorded: {files: "sweeps/az{azimuth}_roll{roll}_{port}.s2p"}
  # recorded: pattern.csv
