spec: "1.1"
devices:
  keysight-11713:
    twin: switch:SwitchTwin
    dialect: scpi
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
    error: UNKNOWN
    dialogues:
      - {q: "*IDN?", r: "Keysight Technologies,11713C,SIMULATED,0"}
    actions:
      'ROUTe?:CLOSe? \(@(\d{3})\)': set
      'ROUTe?:OPEn? \(@(\d{3})\)': open
      'ROUTe?:CLOSe?\? \(@(\d{3})\)': is_closed
resources:
  GPIB0::28::INSTR: {device: keysight-11713}
