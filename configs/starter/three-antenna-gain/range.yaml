# An analyzer, and two mounts that face each other. Nothing needs to turn.
# As written this range is simulated. For a real one, put in your models and addresses, delete the
# `simulation` section, and try:  rangectl doctor plan.yaml

receiver:
  model: librevna
  resource: "TCPIP::vna-pc.example::19542::SOCKET"

simulation:
  # mounts: ask    # prompts for each mount and each turn, as a real range does
  probe:
    a: {axial_ratio: 35 dB, tilt: 0.5 deg, sense: right, loss: 3 dB, delay: 12 ns}
  antennas:
    - {name: horn, sense: linear, tilt: 0 deg, gain: 10 dBi}
    - {name: yagi, sense: linear, tilt: 0 deg, gain: 12 dBi, beamwidth: 40}
    - {name: dipole, sense: linear, tilt: 0 deg, gain: 2.2 dBi, beamwidth: 360, imbalance: 1}
