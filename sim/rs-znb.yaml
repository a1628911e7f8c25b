spec: "1.1"
devices:
  rs-znb:
    twin: analyzers:RohdeSchwarzTwin
    dialect: scpi
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error: UNKNOWN
    no_error: '0,"No error"'
    unmeasured: 9.91e37
    dialogues:
      - {q: "*IDN?", r: "Rohde-Schwarz,ZNB20-4Port,SIMULATED,0.00"}
    settings:
      SENS1:FREQ:STAR: {name: start, preset: 100e3, range: [100e3, 20e9], format: ".12g"}
      SENS1:FREQ:STOP: {name: stop, preset: 20e9, range: [100e3, 20e9], format: ".12g"}
      SENS1:SWE:POIN: {name: points, preset: 201, range: [1, 100001], format: ".0f"}
      SENS1:SWE:COUN: {name: count, preset: 1, range: [1, 100000], format: ".0f"}
      SENS1:BAND: {name: if_bandwidth, preset: 10e3, range: [1, 1e6], steps: [1, 1.5, 2, 3, 5, 7]}
      SOUR1:POW: {name: power, preset: -10, range: [-60, 13], format: ".12g"}
      OUTP: {name: rf, preset: "ON", words: &on_off {"ON": "1", "OFF": "0", "1": "1", "0": "0"}}
      SYST:PRES:REM: {name: user_preset, preset: "OFF", words: *on_off, kept: true}
      SYST:PRES:USER:CAL:
        name: preset_cal
        preset: "''"
        words: {"''": "''", "'LAB.CAL'": "'Lab.cal'"}
        kept: true
      INIT1:CONT: {name: continuous, preset: "ON", words: *on_off}
      SENS1:AVER:STAT: {name: averaging, preset: "OFF", words: *on_off}
      SENS1:SWE:TYPE: {name: sweep_type, preset: LIN, words: {LIN: LIN, SEGM: SEGM}}
      FORM:
        name: format
        preset: ASC
        words: {ASC: "ASC,0", REAL: "REAL,32", "REAL,32": "REAL,32", "REAL,64": "REAL,64"}
      FORM:BORD: {name: byte_order, preset: SWAP, words: {NORM: NORM, SWAP: SWAP}}
    actions:
      '\*RST': preset
      '\*CLS': clear_errors
      'SYST:ERR\?': next_error
      '\*OPC\?': complete
      'CALC:PAR:DEL:ALL': delete_traces
      "CALC1:PAR:SDEF '(\\w+)','(S[1-4]{2}|[AB][1-4]/[AB][1-4])'": define
      'CALC1:PAR:CAT\?': catalog
      "CALC1:PAR:SEL '(\\w+)'": select
      'INIT1:IMM': initiate
      'CALC1:DATA:STIM\?': frequencies
      'CALC1:DATA\? SDAT': data
      'SENS1:SEGM:DEL:ALL': delete_segments
      'SENS1:SEGM(\d+):ADD': add_segment
      'SENS1:SEGM(\d+):(?:FREQ|SWE):(STAR|STOP|POIN) (\S+)': set_segment
      'SENS1:SEGM\d+:(?:BWID|POW) [-+.\dE]+': nothing
resources:
  TCPIP::znb.example::5025::SOCKET: {device: rs-znb}
