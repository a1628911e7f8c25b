spec: "1.1"
devices:
  grbl:
    twin: grbl:GrblTwin
    eom:
      ASRL INSTR: {q: "\n", r: "\r\n"}
    error: UNKNOWN
    refusal: "error:20"
    banner: "Grbl 1.1h ['$' for help]"
    dialogues:
      - {q: "", r: ok}
    actions:
      '\?': report
      '\x85': cancel_jog
      '\$I': build_info
      '\$J=(?:G53 )?G90 (?:G21 )?([XYZ])(-?[.\d]+)(?: F([.\d]+))?': jog
resources:
  ASRL2::INSTR: {device: grbl}
