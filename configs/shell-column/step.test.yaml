# Each set point moves in turn, and the other output stays near its own.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 8000min
steps:
  - {at: 10min, write: {AC1.SP: 51}}
  - {at: 4000min, write: {AC2.SP: 51}}
record: [AC1.PV, AC1.SP, AC2.PV, AC2.SP, FV1.OP, FV2.OP, FV3.OP]
expect:
  - {signal: AC2.PV, to: 4000min, within: [49, 51]}   # u3 acts 100 min before u2 can cancel it
  - {signal: AC1.PV, from: 3000min, within: [50.9, 51.1]}
  - {signal: AC2.PV, from: 7000min, within: [50.98, 51.02]}
