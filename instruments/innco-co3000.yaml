role: positioner
title: Innco CO3000
identity: {ask: "*IDN?", expect: '(?i)^innco ?CO3000'}
acknowledge: "1"
# A device's name, as *OPT? lists it.
channels: '[A-Z]{1,3}\d{1,2}'
decimals: 1
# A mast answers in CM, and is refused.
setup: {ask: "STATUS {channel} ?", expect: '.*DG.*'}
select: {ask: "LD {channel} DV", expect: '{channel}|\d+'}
move: ["LD {angle} DG NP", GO]
# It is answered with the value. Its decimals are not known, and are taken to be an angle's.
set_speed: {ask: "LD {speed:.1f} NSP", expect: '\+?[.\d]+'}
read_speed: {ask: NSP}
position: {ask: CP}
moving: {ask: BU}
stop: ST
stop_halts_all: true
poll: 20 ms
sources:
  - Pages of the CO3000 manual (replies, identity, selecting an axis, the move, speed, state, stop)
  - A public driver with no sign of hardware testing (terminator, decimals)
