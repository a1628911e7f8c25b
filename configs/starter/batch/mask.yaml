# Limits that any plan can name. A bound is one value, or a line through points.

- name: boresight
  region: {cone: 0}
  sense: right
  gain: {min: 10 dBic}
  axial_ratio:
    max: {frequency: [[14 GHz, 3 dB], [14.5 GHz, 2 dB], [15.5 GHz, 2 dB], [16 GHz, 3 dB]]}

- name: envelope     # in dB against the peak. Theta is the angle from boresight.
  copolar_level:
    max: {theta: [[30, -2 dB], [60, -12 dB], [90, -18 dB]]}
