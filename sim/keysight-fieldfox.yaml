spec: "1.1"
devices:
  keysight-fieldfox:
    twin: analyzers:FieldFoxTwin
    dialect: scpi
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error: UNKNOWN
    no_error: '0,"No error"'
    dialogues:
      - {q: "*IDN?", r: "Keysight Technologies,N9918A,SIMULATED,A.00.00"}
    settings:
      INST:SEL: {name: mode, preset: '"CAT"', words: {'"CAT"': '"CAT"', '"NA"': '"NA"'}}
      SENS:FREQ:STAR: {name: start, preset: 2e6, range: [30e3, 26.5e9]}
      SENS:FREQ:STOP: {name: stop, preset: 26.5e9, range: [30e3, 26.5e9]}
      SENS:SWE:POIN: {name: points, preset: 201, clamp: [2, 10001], format: ".0f"}
      SENS:BWID: {name: if_bandwidth, preset: 10e3, values: [10, 30, 100, 300, 1e3, 1e4, 3e4, 1e5]}
      SOUR:POW: {name: power, preset: -15, clamp: [-45, 3]}
      AVER:COUN: {name: averages, preset: 1, range: [1, 100], format: ".0f"}
      CALC:PAR:COUN: {name: traces, preset: 1, range: [1, 4], format: ".0f"}
      CORR:USER: {name: correction, preset: "0", words: &on_off {"0": "0", "1": "1"}}
      INIT:CONT: {name: continuous, preset: "1", words: *on_off}
      FORM: {name: format, preset: "ASC,0", words: {"ASC,0": "ASC,0"}}
    actions:
      '\*RST': preset
      '\*CLS': clear_errors
      'SYST:ERR\?': next_error
      '\*OPC\?': complete
      'CALC:PAR(1):DEF (S[12]{2})': define
      'CALC:PAR(1):DEF\?': parameter
      'CALC:PAR(1):SEL': select
      'INIT:IMM': initiate
      'FREQ:DATA\?': frequencies
      'CALC:DATA:SDATA\?': data
resources:
  TCPIP::fieldfox.example::5025::SOCKET: {device: keysight-fieldfox}
