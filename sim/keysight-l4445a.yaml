spec: "1.1"
devices:
  keysight-l4445a:
    twin: switch:SwitchTwin
    dialect: scpi
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error: UNKNOWN
    dialogues:
      - {q: "*IDN?", r: "Agilent Technologies,L4445A,SIMULATED,0.00"}
    actions:
      '\*RST': open_all
      '\*CLS': clear_errors
      'SYST:ERR\?': next_error
      'ROUT:CLOS \(@(1[1-8][0-7][1-8])\)': set
      'ROUT:OPEN \(@(1[1-8][0-7][1-8])\)': open
      'ROUT:CLOS\? \(@(1[1-8][0-7][1-8])\)': is_closed
resources:
  TCPIP::l4445a.example::inst0::INSTR: {device: keysight-l4445a}
