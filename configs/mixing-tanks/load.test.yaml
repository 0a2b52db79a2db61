# The feed gets 30% richer, both instruments are noisy, and the analyser samples only every 10 minutes.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 120min
steps:
  - {at: 0, plant: {y1.noise: 0.01, y2.noise: 0.1, y1.sample: 10min}}
  - {at: 5min, plant: {feed: 65}}
record: [plant.x1, AC1.SP, plant.x3, FV1.OP]
expect:
  - {signal: plant.x1, within: [98, 102]}   # uncontrolled, it would reach 114
  - {signal: plant.x1, target: 100, rmse: 0.7}
  - {signal: FV1.OP, move: 1}
sweep:
  seed: [1, 2, 3, 4, 5]
