# The feed gets 30% richer, and both instruments are noisy. The inner loop keeps that out of the product.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 120min
steps:
  - {at: 0, plant: {y1.noise: 0.01, y2.noise: 0.1}}
  - {at: 5min, plant: {feed: 65}}
record: [plant.x1, AC1.SP, plant.x3, FV1.OP]
expect:
  - {signal: plant.x1, within: [99, 101]}
  - {signal: plant.x1, target: 100, rmse: 0.3}
  - {signal: FV1.OP, move: 1}
sweep:
  seed: [1, 2, 3, 4, 5]
