spec: "1.1"
devices:
  rs-zna:
    like: rs-znb
    dialogues:
      - {q: "*IDN?", r: "Rohde-Schwarz,ZNA26-4Port,SIMULATED,0.00"}
resources:
  TCPIP::zna.example::5025::SOCKET: {device: rs-zna}
