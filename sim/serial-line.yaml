spec: "1.1"
devices:
  # A port's lines carry no messages. These stand for the calls that set and read them.
  serial-line:
    twin: switch:SerialLinesTwin
    eom:
      ASRL INSTR: {q: "\n", r: "\n"}
    error: UNKNOWN
    acknowledge: OK
    actions:
      '(RTS|DTR) ([01])': set
      '(CTS|DSR)\?': input
resources:
  ASRL5::INSTR: {device: serial-line}
