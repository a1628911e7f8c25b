spec: "1.1"
devices:
  numato-gpio:
    twin: switch:NumatoTwin
    eom:
      ASRL INSTR: {q: "\r", r: ">"}
    error: UNKNOWN
    echo: "\n\r"
    dialogues:
      - {q: id get, r: "00000000"}
    actions:
      '': nothing
      'gpio set ([0-9A-F])': set
      'gpio clear ([0-9A-F])': open
      'gpio readall': mask
resources:
  ASRL6::INSTR: {device: numato-gpio}
