# Each loop goes to MAN in turn. The other follows its set point on its fallback, and no valve bumps.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 8000min
steps:
  - {at: 10min, write: {LC1.SP: 51}}
  - {at: 100min, write: {AC2.MODE: MAN}}   # in the middle of that move
  - {at: 2000min, write: {AC2.MODE: AUTO}}
  - {at: 4000min, write: {LC1.MODE: MAN}}
  - {at: 4010min, write: {AC2.SP: 51}}
  - {at: 6000min, write: {LC1.MODE: AUTO}}
record: [LC1.PV, LC1.SP, AC2.PV, AC2.SP, FV1.OP, FV2.OP, FV3.OP]
expect:
  - {signal: LC1.PV, from: 1500min, to: 2000min, within: [50.98, 51.02]}
  - {signal: AC2.OP, from: 101min, to: 1999min, move: 0}
  - {signal: AC2.PV, from: 5500min, to: 6000min, within: [50.98, 51.02]}
  - {signal: LC1.OP, from: 4001min, to: 5999min, move: 0}
  - {signal: LC1.PV, from: 7500min, within: [50.95, 51.05]}
  - {signal: AC2.PV, from: 7500min, within: [50.95, 51.05]}
  - {signal: FV1.OP, from: 20min, to: 4009min, move: 0.05}
  - {signal: FV1.OP, from: 4020min, move: 0.05}
  - {signal: FV2.OP, from: 20min, to: 4009min, move: 0.05}
  - {signal: FV2.OP, from: 4020min, move: 0.05}
  - {signal: FV3.OP, from: 20min, to: 4009min, move: 0.05}
  - {signal: FV3.OP, from: 4020min, move: 0.05}
