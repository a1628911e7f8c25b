spec: "1.1"
devices:
  keysight-pna:
    twin: analyzers:PnaTwin
    dialect: scpi
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error: UNKNOWN
    complete: "+1"
    dialogues:
      - {q: "*IDN?", r: "Keysight Technologies,N5227B,SIMULATED,A.00.00"}
      - {q: "DISP:WIND1:STAT ON"}
    settings:
      SENS1:FREQ:STAR: {name: start, preset: 10e6, range: [10e6, 67e9]}
      SENS1:FREQ:STOP: {name: stop, preset: 67e9, range: [10e6, 67e9]}
      SENS1:SWE:POIN: {name: points, preset: 201, range: [1, 100003], format: "+.0f"}
      SENS1:BWID: {name: if_bandwidth, preset: 100e3, range: [1, 15e6], steps: [1, 1.5, 2, 3, 5, 7]}
      SOUR:POW: {name: power, preset: -5, range: [-90, 13]}
      OUTP: {name: rf, preset: "ON", words: &on_off {"ON": "1", "OFF": "0", "1": "1", "0": "0"}}
      SYST:ERR:REP:SUNL: {name: unlevel_report, preset: "OFF", words: *on_off, kept: true}
      SENS1:SWE:TYPE: {name: sweep_type, preset: LIN, words: {LIN: LIN, SEGM: SEGM}}
      SENS1:SWE:GEN: {name: generation, preset: ANAL, words: {ANAL: ANAL, STEP: STEP}}
      SENS1:SWE:GEN:POIN: {name: point_sweep, preset: "OFF", words: *on_off}
      TRIG:SOUR: {name: trigger, preset: IMM, words: {IMM: IMM}}
      SENS1:AVER: {name: averaging, preset: "OFF", words: *on_off}
      SENS1:AVER:COUN: {name: averages, preset: 1, range: [1, 65536], format: "+.0f"}
      SENS1:AVER:MODE: {name: average_by, preset: SWEEP, words: {SWEEP: SWE, POINT: POIN}}
      FORM:
        name: format
        preset: ASC,0
        words: {"ASC,0": "ASC,+0", "REAL": "REAL,+32", "REAL,32": "REAL,+32", "REAL,64": "REAL,+64"}
      FORM:BORD: {name: byte_order, preset: NORM, words: {NORM: NORM, SWAP: SWAP}}
    actions:
      '\*RST': preset
      'SYST:FPR': preset_without_traces
      '\*CLS': clear_errors
      'SYST:ERR\?': next_error
      '\*OPC\?': complete
      "CALC1:PAR:EXT '(\\w+)','(?-i:(S[1-4]{2}|(?:[A-DR]|[Rab][1-4])/(?:[A-DR]|[Rab][1-4]),\\d+))'": define
      'CALC1:PAR:CAT:EXT\?': catalog
      "CALC1:PAR:SEL '(\\w+)'": select
      "DISP:WIND1:TRAC\\d+:FEED '\\w+'": nothing
      'SENS1:SWE:MODE HOLD': hold
      'SENS1:SWE:MODE SING': single
      'SENS1:SWE:MODE\?': sweep_mode
      'ABOR': abort
      &global 'SYST:PREF:SOUR(\d):GLOB(?::OUTP|:POFF:IGN)?\?': is_global
      'SENS1:SWE:TIME\?': sweep_time
      'CALC1:X\?': frequencies
      'CALC1:DATA\? SDATA': data
      'SENS1:SEGM:DEL:ALL': delete_segments
      'SENS1:SEGM(\d+):ADD': add_segment
      'SENS1:SEGM(\d+):(?:FREQ:|SWE:)?(STAR|STOP|POIN|STAT) (\S+)': set_segment
    newer: [*global, 'SENS1:SWE:GEN:POIN\?']
resources:
  TCPIP::pna.example::5025::SOCKET: {device: keysight-pna}
