spec: "1.1"
devices:
  ets-emcontrol:
    twin: emcontrol:EmControlTwin
    eom:
      TCPIP INSTR: {q: "\r", r: "\r"}
      ASRL INSTR: {q: "\n", r: "\n"}
    error: UNKNOWN
    refusal: ERROR 3
    dialogues:
      - {q: "*IDN?", r: "ETS-Lindgren EMCenter version 0.0.00"}
    actions:
      '([1-7][A-Z])(:?)([*A-Z]+\??)(?: ([-+.\d]+))?': axis
resources:
  TCPIP::emcenter.example::inst0::INSTR: {device: ets-emcontrol}
