spec: "1.1"
devices:
  innco-co3000:
    twin: innco
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
    error: UNKNOWN
    refusal: "E - S"
    dialogues:
      - {q: "*IDN?", r: "inncoCO3000/SIMULATED/0.00"}
    actions:
      'LD (\w+) DV': select
      'LD (-?[.\d]+) DG NP': aim
      'GO': go
      '(?:LD ([.\d]+) )?NSP': own_speed
      'CP': position
      'BU': busy
      'STATUS (\w+) \?': status
      'ST|ES': halt
resources:
  GPIB0::7::INSTR: {device: innco-co3000}
