spec: "1.1"
devices:
  innco-co3000:
    twin: controllers:InncoTwin
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
    error: UNKNOWN
    refusal: "E - S"
    acknowledge: "1"
    dialogues:
      - {q: "*IDN?", r: "inncoCO3000/SIMULATED/0.00"}
    actions:
      'LD (\w+) DV': select
      'LD (-?[.\d]+) DG NP': aim
      'GO': go
      &speed '(?:LD ([.\d]+) )?NSP': own_speed
      'CP': position
      'BU': busy
      'STATUS (\w+) \?': status
      'ST|ES': stop_all
    # The manual has this only for other axes than a plain turntable.
    newer: [*speed]
resources:
  GPIB0::7::INSTR: {device: innco-co3000}
