spec: "1.1"
devices:
  copper-mountain:
    twin: analyzers:NumberedTracesTwin
    dialect: scpi
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error: UNKNOWN
    no_error: '0, "No error"'
    dialogues:
      - {q: "*IDN?", r: "CMT, M5180, SIMULATED, 0.0.0/0"}
    settings:
      SENS1:FREQ:STAR: {name: start, preset: 300e3, range: [300e3, 18e9]}
      SENS1:FREQ:STOP: {name: stop, preset: 18e9, range: [300e3, 18e9]}
      SENS1:SWE:POIN: {name: points, preset: 201, range: [2, 200001], format: ".0f"}
      SENS1:BWID: {name: if_bandwidth, preset: 10e3, range: [1, 300e3], steps: [1, 1.5, 2, 3, 5, 7]}
      SOUR:POW: {name: power, preset: 0, range: [-50, 10]}
      OUTP:STAT: {name: rf, preset: "1", words: &on_off {"ON": "1", "OFF": "0", "1": "1", "0": "0"}}
      INIT:CONT: {name: continuous, preset: "1", words: *on_off}
      SENS1:AVER:STAT: {name: averaging, preset: "0", words: *on_off}
      TRIG:SOUR: {name: trigger, preset: INT, words: {INT: INT, BUS: BUS}}
      CALC1:PAR:COUN: {name: traces, preset: 1, range: [1, 16], format: ".0f"}
      CALC1:TRAC1:FORM: {name: display 1, preset: MLOG, words: &displays {MLOG: MLOG, POL: POL}}
      CALC1:TRAC2:FORM: {name: display 2, preset: MLOG, words: *displays}
      # As in the software of 2019: no binary data over the socket.
      FORM:DATA: {name: format, preset: ASC, words: {ASC: ASC}}
    actions:
      '\*RST': preset
      '\*CLS': clear_errors
      'SYST:ERR\?': next_error
      '\*OPC\?': complete
      'CALC1:PAR(\d+):DEF (S[1-4]{2})': define
      'CALC1:PAR(\d+):DEF\?': parameter
      'CALC1:TRAC(\d+):DATA:FDAT\?': displayed_data
      'INIT': arm
      'TRIG:SING': trigger
      'SENS1:FREQ:DATA\?': frequencies
resources:
  TCPIP::cmt.example::5025::SOCKET: {device: copper-mountain}
