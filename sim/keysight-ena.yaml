spec: "1.1"
devices:
  keysight-ena:
    twin: analyzers:NumberedTracesTwin
    dialect: scpi
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error: UNKNOWN
    complete: "+1"
    count_digits: 6
    dialogues:
      - {q: "*IDN?", r: "Agilent Technologies,E5071C,SIMULATED,A.00.00"}
    settings:
      SENS1:FREQ:STAR: {name: start, preset: 300e3, range: [300e3, 20e9]}
      SENS1:FREQ:STOP: {name: stop, preset: 20e9, range: [300e3, 20e9]}
      # The real limits are not known. These make the driver's read-back do its work.
      SENS1:SWE:POIN: {name: points, preset: 201, range: [2, 20001], format: "+.0f"}
      SENS1:BAND: {name: if_bandwidth, preset: 70e3, range: [10, 500e3]}
      SOUR1:POW: {name: power, preset: 0, range: [-85, 10]}
      OUTP: {name: rf, preset: "1", words: &on_off {"ON": "1", "OFF": "0", "1": "1", "0": "0"}}
      INIT1:CONT: {name: continuous, preset: "0", words: *on_off}
      SENS1:AVER: {name: averaging, preset: "0", words: *on_off}
      TRIG:SOUR: {name: trigger, preset: INT, words: {INT: INT, BUS: BUS}}
      CALC1:PAR:COUN: {name: traces, preset: 1, range: [1, 16], format: "+.0f"}
      FORM:DATA: {name: format, preset: ASC, words: {ASC: ASC, REAL: REAL, REAL32: REAL32}}
      FORM:BORD: {name: byte_order, preset: NORM, words: {NORM: NORM, SWAP: SWAP}}
    actions:
      '\*RST': preset
      '\*CLS': clear_errors
      'SYST:ERR\?': next_error
      '\*OPC\?': complete
      'CALC1:PAR(\d+):DEF (S[1-4]{2})': define
      'CALC1:PAR(\d+):DEF\?': parameter
      'CALC1:TRAC(\d+):DATA:SDAT\?': data
      'INIT1': arm
      'TRIG:SING': trigger
      'ABOR': abort
      'SENS1:FREQ:DATA\?': frequencies
resources:
  TCPIP::ena.example::inst0::INSTR: {device: keysight-ena}
