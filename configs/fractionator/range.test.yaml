# The set points cross their whole range in opposite directions, and the decoupling valves stay clear of their limits.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 6000min
steps:
  - {at: 10min, write: {AC1.SP: 53, AC2.SP: 47}}
  - {at: 3000min, write: {AC1.SP: 47, AC2.SP: 53}}
  - {at: 3010min, refused: {AC1.SP: 60}}
record: [AC1.PV, AC2.PV, FV1.OP, FV4.OP]
expect:
  - {signal: FV1.OP, within: [10, 90]}
  - {signal: FV4.OP, within: [10, 90]}
  - {signal: AC1.PV, from: 5500min, within: [46.95, 47.05]}
  - {signal: AC2.PV, from: 5500min, within: [52.95, 53.05]}
