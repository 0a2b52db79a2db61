# The gas flow rises by 20%. The ratio station adds solvent before the analyser sees anything.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 120min
steps:
  - {at: 5min, plant: {gas: {ramp: 60, over: 2min}}}
record: [AC1.PV, AC1.SP, FT1.PV, FT2.PV, FV1.OP]
expect:
  - {signal: plant.h2s, within: [240, 260]}
  - {signal: FT1.PV, from: 100min, within: [119.5, 120.5]}
