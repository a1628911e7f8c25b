spec: "1.1"
devices:
  mini-circuits-rc:
    twin: switch:MiniCircuitsTwin
    # Replies end in LF CR, the other way round from the usual.
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n\r"}
    error: UNKNOWN
    greeting: "\r\n"
    refusal: "0"
    acknowledge: "1"
    dialogues:
      - {q: "MN?", r: "MN=RC-4SPDT-A18"}
      - {q: "SN?", r: "SN=SIMULATED"}
    actions:
      'SET([A-D])=([01])': set
      'SWPORT\?': mask
resources:
  TCPIP::rc.example::23::SOCKET: {device: mini-circuits-rc}
