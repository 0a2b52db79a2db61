# The dead time grows by half. After a few moves the model has followed, and a step no longer overshoots.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 30min
steps:
  - {at: 0, plant: {y.u.delay: 30s}}
  - {at: 1min, write: {TC1.SP: 52}}
  - {at: 6min, write: {TC1.SP: 50}}
  - {at: 11min, write: {TC1.SP: 52}}
  - {at: 16min, write: {TC1.SP: 50}}
  - {at: 21min, write: {TC1.SP: 52}}
  - {at: 25min, plant: {load: 2}}
record: [TC1.PV, TC1.SP, FV1.OP, TC1.ESTTD, TC1.ESTLAG]
expect:
  - {signal: TC1.ESTTD, from: 20min, within: [0.48, 0.52]}   # minutes
  - {signal: TC1.PV, from: 21min, to: 25min, target: TC1.SP, overshoot: 2%}
  - {signal: TC1.PV, from: 25min, within: [51.95, 52.05], settles: 2min}
