spec: "1.1"
devices:
  mi-4190:
    twin: controllers:Mi4190Twin
    dialect: scpi
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
    error: UNKNOWN
    no_error: '0, "No error"'
    unit: "6"
    dialogues:
      - {q: "*IDN?", r: "MI Technologies,MI-4190,SIMULATED,0"}
    actions:
      '\*CLS': clear_errors
      'SYST:ERR:ALL\?': all_errors
      'CONT1:ABORT': stop_all
      'CONT1:AXIS\((\d+)\):UNIT:POS\?': unit
      'CONT1:AXIS\((\d+)\):POS:COMM (\S+)': aim
      'CONT1:AXIS\((\d+)\):MOT:STAR': go
      'CONT1:AXIS\((\d+)\):MOT:STOP': stop
      'CONT1:AXIS\((\d+)\):POS:CURR\?': position
      'CONT1:AXIS\((\d+)\):VEL:SLEW (\S+)': set_speed
      'CONT1:AXIS\((\d+)\):VEL:SLEW\?': speed
      'CONT1:AXIS\((\d+)\):STAT\?': status
resources:
  GPIB0::4::INSTR: {device: mi-4190}
