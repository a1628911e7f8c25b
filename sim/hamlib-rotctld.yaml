spec: "1.1"
devices:
  hamlib-rotctld:
    twin: rotctld:RotctldTwin
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error: UNKNOWN
    acknowledge: RPRT 0
    dialogues:
      - {q: _, r: Simulated rotator}
    actions:
      '\\dump_state': dump_state
      '(?-i:\+p)': position_in_full
      '(?-i:p)': both_angles
      '(?-i:P) (\S+) (\S+)': move
      '(?-i:S)': stop_all
resources:
  TCPIP::rotator.example::4533::SOCKET: {device: hamlib-rotctld}
