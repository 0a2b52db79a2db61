# The analyser fails for half an hour. AC1 holds the ratio, so the solvent still follows the gas.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 120min
steps:
  - {at: 5min, plant: {h2s.bad: true}}
  - {at: 10min, plant: {gas: {ramp: 55, over: 2min}}}
  - {at: 35min, plant: {h2s.bad: false}}
record: [AC1.PV, plant.h2s, AC1.OP, FV1.OP]
expect:
  - {signal: AT1.BADPVFL, from: 5min, to: 6min, reaches: true}
  - {signal: AC1.OP, from: 6min, to: 34min, move: 0}
  - {signal: AC1.OP, move: 0.01}
  - {signal: FT1.PV, at: 30min, within: [109.5, 110.5]}
  - {signal: plant.h2s, within: [240, 260]}
