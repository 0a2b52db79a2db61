# Each loop goes to MAN in turn. The other follows its set point on its fallback, and no valve bumps.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 12000min
steps:
  - {at: 10min, write: {AC1.SP: 51}}
  - {at: 100min, write: {AC2.MODE: MAN}}   # in the middle of that move
  - {at: 3000min, write: {AC2.MODE: AUTO}}
  - {at: 6000min, write: {AC1.MODE: MAN}}
  - {at: 6010min, write: {AC2.SP: 51}}
  - {at: 9000min, write: {AC1.MODE: AUTO}}
record: [AC1.PV, AC1.SP, AC2.PV, AC2.SP, FV1.OP, FV2.OP, FV3.OP, FV4.OP]
expect:
  - {signal: AC1.PV, from: 2250min, to: 3000min, within: [50.98, 51.02]}
  - {signal: AC2.OP, from: 101min, to: 2999min, move: 0}
  - {signal: AC2.PV, from: 8250min, to: 9000min, within: [50.98, 51.02]}
  - {signal: AC1.OP, from: 6001min, to: 8999min, move: 0}
  - {signal: AC1.PV, from: 11250min, within: [50.95, 51.05]}
  - {signal: AC2.PV, from: 11250min, within: [50.95, 51.05]}
  - {signal: FV1.OP, from: 20min, to: 6009min, move: 0.05}
  - {signal: FV1.OP, from: 6020min, move: 0.05}
  - {signal: FV2.OP, from: 20min, to: 6009min, move: 0.05}
  - {signal: FV2.OP, from: 6020min, move: 0.05}
  - {signal: FV3.OP, from: 20min, to: 6009min, move: 0.05}
  - {signal: FV3.OP, from: 6020min, move: 0.05}
  - {signal: FV4.OP, from: 20min, to: 6009min, move: 0.05}
  - {signal: FV4.OP, from: 6020min, move: 0.05}
