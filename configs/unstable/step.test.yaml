# A step without overshoot, then a load.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 30s
steps:
  - {at: 1s, write: {TC1.SP: 55}}
  - {at: 10s, plant: {load: 2}}
record: [TC1.PV, TC1.SP, FV1.OP]
expect:
  - {signal: TC1.PV, from: 1s, to: 10s, target: TC1.SP, overshoot: 1%}
  - {signal: TC1.PV, from: 4s, to: 10s, within: [54.9, 55.1]}
  - {signal: TC1.PV, from: 10s, within: [54.9, 55.1], settles: 6s}
