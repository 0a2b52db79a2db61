# The link fails during a move, and later one transmitter. Both loops recover by themselves.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 4000min
steps:
  - {at: 10min, write: {LC1.SP: 51}}
  - {at: 60min, plant: {link: down}}
  - {at: 90min, plant: {link: up}}
  - {at: 400min, plant: {concentration.bad: true}}
  - {at: 500min, plant: {concentration.bad: false}}
record: [LC1.PV, LC1.SP, AC2.PV, AC2.SP, FV1.OP, FV2.OP, FV3.OP]
expect:
  - {signal: plant.level, from: 3000min, within: [50.98, 51.02]}
  - {signal: plant.concentration, from: 3000min, within: [49.98, 50.02]}
  - {signal: plant.u1, from: 20min, move: 0.05}
  - {signal: plant.u2, from: 20min, move: 0.05}
  - {signal: plant.u3, from: 20min, move: 0.05}
