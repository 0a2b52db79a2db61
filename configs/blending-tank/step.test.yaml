# Each set point moves in turn, and the other output stays near its own.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 4000min
steps:
  - {at: 10min, write: {LC1.SP: 51}}
  - {at: 2000min, write: {AC2.SP: 51}}
record: [LC1.PV, LC1.SP, AC2.PV, AC2.SP, FV1.OP, FV2.OP, FV3.OP]
expect:
  - {signal: AC2.PV, to: 2000min, within: [49.3, 50.7]}
  - {signal: LC1.PV, from: 1500min, within: [50.9, 51.1]}
  - {signal: AC2.PV, from: 3500min, within: [50.98, 51.02]}
