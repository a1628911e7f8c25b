spec: "1.1"
devices:
  nanovna-h:
    twin: nanovna:NanoVnaHTwin
    eom:
      ASRL INSTR: {q: "\r", r: "ch> "}
    error: UNKNOWN
    echo: "\r\n"
    greeting: "\r\nNanoVNA Shell\r\nch> "
    actions:
      '': nothing
      info: info
      pause: nothing
      'freq (\d+)': park
      'power(?: (\d+))?': power
      'bandwidth(?: (\d+))?': bandwidth
      'scan (\d+) (\d+) (\d+) (\d+)': scan
resources:
  ASRL7::INSTR: {device: nanovna-h}
