role: switch
title: Keysight L4445A or 34945A
identity: {ask: "*IDN?", expect: "L4445A|34980A"}
# The slot (1 on an L4445A), the remote module, and a channel from 01-08 up to 71-78.
channels: '[1-8][1-8][0-7][1-8]'
# Never *RST: a reset drives every channel, and other people's switches would move.
setup: "*CLS"
# Without verification the read-back only repeats the command, so the error queue is read too.
port_a:
  - {send: "ROUT:OPEN (@{channel})", ask: "SYST:ERR?", expect: '\+?0,.*'}
  - {ask: "ROUT:CLOS? (@{channel})", expect: '\+?0'}
port_b:
  - {send: "ROUT:CLOS (@{channel})", ask: "SYST:ERR?", expect: '\+?0,.*'}
  - {ask: "ROUT:CLOS? (@{channel})", expect: '\+?1'}
sources:
  - Pages of the L4400 and 34945A user guides (channels, ROUT:CLOS, read-back, reset)
  - The QCoDeS 34980A driver (ROUT:OPEN, errors, terminator)
