# Each set point moves in turn, and the other output stays near its own.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 6000min
steps:
  - {at: 10min, write: {AC1.SP: 51}}
  - {at: 3000min, write: {AC2.SP: 51}}
record: [AC1.PV, AC1.SP, AC2.PV, AC2.SP, FV1.OP, FV2.OP, FV3.OP, FV4.OP]
expect:
  - {signal: AC2.PV, to: 3000min, within: [49.3, 50.7]}
  - {signal: AC1.PV, from: 2250min, within: [50.9, 51.1]}
  - {signal: AC2.PV, from: 5250min, within: [50.98, 51.02]}
