spec: "1.1"
devices:
  nanovna-v2:
    twin: nanovna:NanoVnaV2Twin
    eom:
      ASRL INSTR: {q: "", r: ""}
    error: UNKNOWN
    identity: [2, 1, 3, 1, 4]
    most_points: 1024
    actions: {}
resources:
  ASRL8::INSTR: {device: nanovna-v2}
