# The instruments. As written this range is simulated. For a real one, put in your models and
# addresses, delete the `simulation` section, and try:  rangectl doctor plan.yaml

receiver: {model: keysight-pna, resource: "TCPIP::pna.example::5025::SOCKET"}
switch: {model: keysight-11713, resource: "GPIB0::28::INSTR", channel: 109}

positioner:
  model: ets-emcontrol
  resource: "TCPIP::emcenter.example::inst0::INSTR"
  axes:            # no move is ever ordered beyond an axis's limits
    roll: {channel: 1A, limits: [-180, 180], speed: 10 deg/s}
    azimuth: {channel: 1B, limits: [-180, 180], speed: 10 deg/s}

simulation:
  # mounts: ask    # prompts for each mount, as a real range does
  antennas:
    - {name: horn, axial_ratio: 38 dB, tilt: 0.7 deg, sense: left, gain: 16 dBi, beamwidth: 30}
    - {name: feed, axial_ratio: 1.2 dB, tilt: 30 deg, sense: right, gain: 11 dBi, beamwidth: 52}
    # A unit with one of these serial numbers is this antenna. Any other is the feed above.
    - {name: "002", axial_ratio: 1.6 dB, tilt: 40 deg, sense: right, gain: 11.2 dBi, beamwidth: 50}
    - {name: "003", axial_ratio: 2.3 dB, tilt: 25 deg, sense: right, gain: 10.8 dBi, beamwidth: 55}
