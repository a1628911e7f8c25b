spec: "1.1"
devices:
  newport-esp301:
    twin: controllers:NewportTwin
    eom:
      ASRL INSTR: {q: "\r", r: "\r\n"}
    error: UNKNOWN
    unit: "7"
    dialogues:
      - {q: "VE?", r: "ESP301 Version 0.0.0 SIMULATED"}
    actions:
      '([1-3])SN\?': unit
      '([1-3])M([OF])': motor
      '([1-3])PA(\S+)': move
      '([1-3])TP\??': position
      '([1-3])VA([.\d]+)': set_speed
      '([1-3])VA\?': speed
      '([1-3])MD\?': done
      '([1-3])ST': stop
      'TB\?': next_error
resources:
  ASRL1::INSTR: {device: newport-esp301}
