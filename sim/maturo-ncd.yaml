spec: "1.1"
devices:
  maturo-ncd:
    twin: controllers:MaturoTwin
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error: UNKNOWN
    refusal: "E - S"
    dialogues:
      - {q: "*IDN?", r: "Maturo,NCD_SIMULATED"}
    # The unit takes capitals only.
    actions:
      '(?-i:LD (\d+) DV)': select
      '(?-i:LD (-?[.\d]+) DG NP GO)': move
      '(?-i:RP)': position
      '(?-i:BU)': busy
      '(?-i:ST)': stop
resources:
  TCPIP::ncd.example::200::SOCKET: {device: maturo-ncd}
