# The analyser fails for half an hour. AC1 holds its output, then resumes without a bump and removes a load.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 120min
steps:
  - {at: 5min, plant: {y1.bad: true}}
  - {at: 10min, plant: {feed: 65}}
  - {at: 35min, plant: {y1.bad: false}}
record: [AC1.PV, plant.x1, AC1.OP, FV1.OP]
expect:
  - {signal: AT1.BADPVFL, from: 5min, to: 6min, reaches: true}
  - {signal: AC1.OP, from: 6min, to: 34min, move: 0}
  - {signal: AC1.OP, move: 1.5}   # a proportional kick on the error of about 5% would be 8
  - {signal: plant.x1, from: 35min, within: [99.5, 100.5], settles: 50min}
