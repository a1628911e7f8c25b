spec: "1.1"
devices:
  hamlib-rotctld:
    twin: rotctld:RotctldTwin
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error: UNKNOWN
    acknowledge: RPRT 0
    travel: {az: [-360, 450], el: [-200, 200]}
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
