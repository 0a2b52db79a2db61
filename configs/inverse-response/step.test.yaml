# PV dips, then settles at the new set point; then a load comes.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 120min
steps:
  - {at: 5min, write: {LC1.SP: 55}}
  - {at: 60min, plant: {load: 5}}
record: [LC1.PV, LC1.SP, FV1.OP]
expect:
  - {signal: LC1.PV, from: 5min, to: 10min, reaches: 49}
  - {signal: LC1.PV, from: 5min, to: 60min, within: [54.9, 55.1], settles: 35min}
  - {signal: LC1.PV, from: 60min, within: [54.9, 55.1], settles: 45min}
