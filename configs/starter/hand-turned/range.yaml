# One horn as the probe, which a person turns; and a turntable.
# As written this range is simulated. For a real one, put in your models and addresses, delete the
# `simulation` section, and try:  rangectl doctor plan.yaml

receiver:
  model: librevna
  resource: "TCPIP::vna-pc.example::19542::SOCKET"

positioner:
  model: ets-emcontrol
  resource: "TCPIP::emcenter.example::inst0::INSTR"
  axes:            # no move is ever ordered beyond an axis's limits
    azimuth: {channel: 1A, limits: [-180, 180], speed: 10 deg/s}
    roll: {model: manual, limits: [-180, 180]}
    # 0 is port A (horizontal). 90 is port B: clockwise, as seen from the antenna.
    probe: {model: manual, limits: [0, 90]}

simulation:
  # mounts: ask    # prompts for each mount and each turn, as a real range does
  probe:
    a: {axial_ratio: 35 dB, tilt: 0.5 deg, sense: right, loss: 3 dB, delay: 12 ns}
  antennas:
    - {name: horn, sense: linear, tilt: 0 deg, gain: 10 dBi}
    - {name: patch, axial_ratio: 2 dB, tilt: 30 deg, sense: right, gain: 7 dBi, beamwidth: 80}
