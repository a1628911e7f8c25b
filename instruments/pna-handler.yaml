role: switch
title: PNA handler I/O line
shares_receiver: keysight-pna
# OUTPUT1 and OUTPUT2, on pins 3 and 4. Ports A and B cannot be read back, so they are not used.
channels: '[12]'
port_a: {send: "CONT:HAND:OUTP{channel} 0", ask: "CONT:HAND:OUTP{channel}:DATA?", expect: '\+?0'}
port_b: {send: "CONT:HAND:OUTP{channel} 1", ask: "CONT:HAND:OUTP{channel}:DATA?", expect: '\+?1'}
sources:
  - Keysight VNA help (the CONTrol:HANDler commands and the handler I/O connector)
