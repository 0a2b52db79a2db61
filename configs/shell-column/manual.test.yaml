# Each loop goes to MAN in turn. The other follows its set point on its fallback, and no valve bumps.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 16000min
steps:
  - {at: 10min, write: {AC1.SP: 51}}
  - {at: 100min, write: {AC2.MODE: MAN}}   # in the middle of that move
  - {at: 4000min, write: {AC2.MODE: AUTO}}
  - {at: 8000min, write: {AC1.MODE: MAN}}
  - {at: 8010min, write: {AC2.SP: 51}}
  - {at: 12000min, write: {AC1.MODE: AUTO}}
record: [AC1.PV, AC1.SP, AC2.PV, AC2.SP, FV1.OP, FV2.OP, FV3.OP]
expect:
  - {signal: AC1.PV, from: 3000min, to: 4000min, within: [50.98, 51.02]}
  - {signal: AC2.OP, from: 101min, to: 3999min, move: 0}
  - {signal: AC2.PV, from: 11000min, to: 12000min, within: [50.98, 51.02]}
  - {signal: AC1.OP, from: 8001min, to: 11999min, move: 0}
  - {signal: AC1.PV, from: 15000min, within: [50.95, 51.05]}
  - {signal: AC2.PV, from: 15000min, within: [50.95, 51.05]}
  - {signal: FV1.OP, from: 20min, to: 8009min, move: 0.05}
  - {signal: FV1.OP, from: 8020min, move: 0.05}
  - {signal: FV2.OP, from: 20min, to: 8009min, move: 0.05}
  - {signal: FV2.OP, from: 8020min, move: 0.05}
  - {signal: FV3.OP, from: 20min, to: 8009min, move: 0.05}
  - {signal: FV3.OP, from: 8020min, move: 0.05}
