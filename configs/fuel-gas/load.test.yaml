# Furnace demand rises by 5%. The predictor must cope when the real gain and dead time are not the model's.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 120min
steps:
  - {at: 5min, plant: {demand: 75}}
record: [PT106.PV, PC106.SP, FRC102.PV, plant.demand, FV102.OP]
expect:
  - {signal: PT106.PV, within: [2.9, 3.1]}
  - {signal: PT106.PV, from: 5min, within: [2.98, 3.02], settles: 80min}
  - {signal: PT106.PV, target: 3.0, iae: 4}
  - {signal: PT106.PVLOFL, equals: false}
sweep:
  lpg_gain: [0.2, 0.3, 0.45]
  lpg_delay: [4min, 6min, 9min]
