spec: "1.1"
devices:
  hp-8753:
    twin: hp:HpTwin
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
    error: UNKNOWN
    no_error: '0,"NO ERRORS"'
    dialogues:
      - {q: "IDN?", r: "HEWLETT PACKARD,8753C,SIMULATED,0.00"}
    # A value out of range is cut down with no error.
    settings:
      STAR: {name: start, preset: 300e3, clamp: [300e3, 6e9], format: "+.15E"}
      STOP: {name: stop, preset: 6e9, clamp: [300e3, 6e9], format: "+.15E"}
      POIN: {name: points, preset: 201, values: [3, 11, 51, 101, 201, 401, 801, 1601]}
      IFBW: {name: if_bandwidth, preset: 3000, values: [10, 30, 100, 300, 1000, 3000]}
      POWE: {name: power, preset: 0, clamp: [-85, 10]}
      AVERO: {name: averaging, preset: "0", words: {"0": "0", "1": "1"}}
      CORR: {name: correction, preset: "0", words: {"0": "0", "1": "1"}}
    actions:
      'OPC\?': answer_next
      PRES: preset
      FORM3: binary
      '(S[12][12]|[AB]R)': choose
      '(S[12][12]|[AB]R)\?': is_chosen
      'LINFREQ\?': is_linear
      HOLD: hold
      'HOLD\?': is_holding
      SING: single
      'SWET\?': sweep_time
      OUTPDATA: data
      OUTPERRO: next_error
resources:
  GPIB0::16::INSTR: {device: hp-8753}
