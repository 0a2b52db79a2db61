# The product goes from 100 to 110 kg/m³.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 100min
steps:
  - {at: 5min, write: {AC1.SP: 110}}
record: [AC1.PV, AC1.SP, AC1.PRED, FV1.OP]
expect:
  - {signal: AC1.PV, from: 5min, within: [109.5, 110.5], settles: 65min}
  - {signal: AC1.PV, from: 5min, target: AC1.SP, overshoot: 10%, iae: 280}
