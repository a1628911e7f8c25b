spec: "1.1"
devices:
  librevna:
    twin: analyzers:LibreVnaTwin
    dialect: scpi
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error: UNKNOWN
    between_replies: "\n"
    dialogues:
      - {q: "DEV:CONN?", r: SIMULATED}
      - {q: "DEV:STA:UNLO?", r: "FALSE"}
      - {q: "DEV:STA:UNLEV?", r: "FALSE"}
    # A value out of range is cut down with no error.
    settings:
      DEV:MODE: {name: mode, preset: VNA, words: {VNA: VNA, GEN: GEN, SA: SA}}
      VNA:FREQ:START: {name: start, preset: 1e6, clamp: [100e3, 6e9], format: ".0f"}
      VNA:FREQ:STOP: {name: stop, preset: 6e9, clamp: [100e3, 6e9], format: ".0f"}
      VNA:ACQ:POINTS: {name: points, preset: 501, clamp: [2, 4501], format: ".0f"}
      VNA:ACQ:IFBW: {name: if_bandwidth, preset: 1e3, clamp: [10, 50e3], format: g}
      VNA:ACQ:AVG: {name: averages, preset: 1, clamp: [1, 99], format: ".0f"}
      VNA:STIM:LVL: {name: power, preset: -10, clamp: [-40, 0], format: g}
    actions:
      '\*IDN\?': identity
      '\*RST': preset
      'VNA:CAL:RESET': drop_calibration
      'VNA:CAL:ACTIVE\?': calibration
      'DEV:STA:ADCOVER\?': is_overloaded
      '\*CLS': clear_errors
      '\*ESR\?': event_status
      '\*OPC\?': complete
      'VNA:ACQ:SINGLE TRUE': single
      'VNA:ACQ:SINGLE\?': is_single
      'VNA:ACQ:STOP': stop
      'VNA:ACQ:RUN\?': is_running
      'VNA:TRAC:PARAM\? (S[12]{2})': parameter
      'VNA:TRAC:DATA\? (S[12]{2})': data
resources:
  TCPIP::librevna.example::19542::SOCKET: {device: librevna}
