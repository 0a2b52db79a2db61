# The link fails during a move, and later one transmitter. Both loops recover by themselves.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 6000min
steps:
  - {at: 10min, write: {AC1.SP: 51}}
  - {at: 60min, plant: {link: down}}
  - {at: 90min, plant: {link: up}}
  - {at: 400min, plant: {y2.bad: true}}
  - {at: 500min, plant: {y2.bad: false}}
record: [AC1.PV, AC1.SP, AC2.PV, AC2.SP, FV1.OP, FV2.OP, FV3.OP, FV4.OP]
expect:
  - {signal: plant.y1, from: 4500min, within: [50.98, 51.02]}
  - {signal: plant.y2, from: 4500min, within: [49.98, 50.02]}
  - {signal: plant.u1, from: 20min, move: 0.05}
  - {signal: plant.u2, from: 20min, move: 0.05}
  - {signal: plant.u3, from: 20min, move: 0.05}
  - {signal: plant.u4, from: 20min, move: 0.05}
