# A tighter specification: from 250 to 200 ppm.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 120min
steps:
  - {at: 5min, write: {AC1.SP: 200}}
record: [AC1.PV, AC1.SP, plant.ratio, FV1.OP]
expect:
  - {signal: AC1.PV, from: 5min, within: [197, 203], settles: 60min}
  - {signal: AC1.PV, from: 5min, target: AC1.SP, overshoot: 10%}
  - {signal: plant.ratio, from: 100min, within: [2.09, 2.104]}   # 2·ln(25000/200)/ln(100) = 2.097
