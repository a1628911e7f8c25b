spec: "1.1"
devices:
  numato-relay:
    twin: switch:NumatoTwin
    eom:
      ASRL INSTR: {q: "\r", r: ">"}
    error: UNKNOWN
    echo: "\n\r"
    dialogues:
      - {q: id get, r: "00000000"}
    actions:
      '': nothing
      'relay on ([0-7])': set
      'relay off ([0-7])': open
      'relay read ([0-7])': relay
resources:
  ASRL6::INSTR: {device: numato-relay}
