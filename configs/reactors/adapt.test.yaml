# The flow doubles. After a few moves the model has followed, and a step no longer overshoots.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 30min
steps:
  - {at: 0, plant: {flow: 200}}
  - {at: 1min, write: {AC1.SP: 52}}
  - {at: 6min, write: {AC1.SP: 50}}
  - {at: 11min, write: {AC1.SP: 52}}
  - {at: 16min, write: {AC1.SP: 50}}
  - {at: 21min, write: {AC1.SP: 52}}
  - {at: 25min, plant: {load: 2}}
record: [AC1.PV, AC1.SP, FV1.OP, AC1.ESTTD, AC1.ESTLAG]
expect:
  - {signal: AC1.ESTLAG, from: 20min, within: [0.022, 0.03]}   # 1.57 s, in minutes
  - {signal: AC1.PV, from: 21min, to: 25min, target: AC1.SP, overshoot: 2%}
  - {signal: AC1.PV, from: 25min, within: [51.95, 52.05], settles: 2min}
