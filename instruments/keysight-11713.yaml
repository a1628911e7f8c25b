role: switch
title: Keysight 11713B or 11713C
# The exact identity text is not known; by IEEE 488.2 it holds the model number.
identity: {ask: "*IDN?", expect: "11713"}
channels: '[12](0[1-9]|10)'
# The unit has no known completion query, so the read-back serves as one. It shows the drive
# state, not the RF path. The drive voltage is left as set on the unit.
port_a: {send: ":ROUTe:OPEn (@{channel})", ask: ":ROUTe:CLOSe? (@{channel})", expect: '\+?0'}
port_b: {send: ":ROUTe:CLOSe (@{channel})", ask: ":ROUTe:CLOSe? (@{channel})", expect: '\+?1'}
sources:
  - The ogameasure 11713 driver; no vendor programming page was seen
