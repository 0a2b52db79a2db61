# The pressure transmitter fails for 10 minutes during a load. The valves hold, then control resumes smoothly.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 90min
steps:
  - {at: 5min, plant: {demand: 73}}
  - {at: 10min, plant: {pressure.bad: true}}
  - {at: 20min, plant: {pressure.bad: false}}
record: [PT106.PV, plant.pressure, HS109.OP, FV102.OP]
expect:
  - {signal: PT106.BADPVFL, from: 10min, to: 11min, reaches: true}
  - {signal: HS109.OP, from: 11min, to: 19min, move: 0}
  - {signal: HS109.OP, from: 19min, move: 0.1}
  - {signal: PC106.MODE, equals: AUTO}
  - {signal: plant.pressure, from: 70min, within: [2.99, 3.01]}
