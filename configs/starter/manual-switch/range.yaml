# A probe with two ports, and a switch that a person throws; and a turntable.
# As written this range is simulated. For a real one, put in your models and addresses, delete the
# `simulation` section, and try:  rangectl doctor plan.yaml

receiver:
  model: librevna
  resource: "TCPIP::vna-pc.example::19542::SOCKET"

switch: {model: manual}

positioner:
  model: ets-emcontrol
  resource: "TCPIP::emcenter.example::inst0::INSTR"
  axes:            # no move is ever ordered beyond an axis's limits
    azimuth: {channel: 1A, limits: [-180, 180], speed: 10 deg/s}
    roll: {model: manual, limits: [-180, 180]}

simulation:
  # mounts: ask    # prompts for each mount and each turn, as a real range does
  antennas:
    - {name: horn, sense: linear, tilt: 0 deg, gain: 10 dBi}
    - {name: patch, axial_ratio: 2 dB, tilt: 30 deg, sense: right, gain: 7 dBi, beamwidth: 80}
