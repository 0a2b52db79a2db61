# FV4 is held at a limit, so decoupling stops, and both loops still reach their set points.
# Once the valve is free, writing LIMTIME resumes decoupling without a bump.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 12000min
steps:
  - {at: 10min, write: {FV4.OPHILM: 52, AC1.SP: 53}}
  - {at: 5000min, write: {FV4.OPHILM: 100}}
  - {at: 9000min, write: {AC2.LIMTIME: 20min}}
  - {at: 9500min, write: {AC1.SP: 51}}
record: [AC1.PV, AC2.PV, FV1.OP, FV4.OP, AC2.LIMITEDFL]
expect:
  - {signal: AC2.LIMITEDFL, from: 1000min, to: 8990min, within: [1, 1]}
  - {signal: AC1.PV, from: 4000min, to: 5000min, within: [52.95, 53.05]}
  - {signal: AC2.PV, from: 4000min, to: 5000min, within: [49.95, 50.05]}
  - {signal: AC2.LIMITEDFL, from: 9000min, within: [0, 0]}
  - {signal: AC1.PV, from: 8500min, to: 9500min, within: [52.95, 53.05]}
  - {signal: AC2.PV, from: 8500min, within: [49.9, 50.1]}
  - {signal: AC1.PV, from: 11500min, within: [50.95, 51.05]}
