# The handler lines are part of the analyzer: a range that uses them gets this twin as its PNA.
spec: "1.1"
devices:
  pna-handler:
    like: keysight-pna
    twin: switch:PnaHandlerTwin
    actions:
      'CONT:HAND:OUTP([12])(?::DATA)? ([01])': set
      'CONT:HAND:OUTP([12]):DATA\?': is_closed
resources:
  TCPIP::pna.example::5025::SOCKET: {device: pna-handler}
