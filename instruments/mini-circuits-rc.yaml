role: switch
title: Mini-Circuits RC mechanical SPDT
# The driver class reads the switch back from the bit mask that SWPORT? gives.
driver: mini-circuits
identity: {ask: "MN?", expect: '^MN=RC-\dSPDT'}
terminators: {write: "\r\n", read: "\n"}
acknowledge: "1"
channels: '[A-H]'
port_a: "SET{channel}=0"
port_b: "SET{channel}=1"
sources:
  - The QCoDeS RC-SPDT driver and two other public drivers; no vendor command page was seen
