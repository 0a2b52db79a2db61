# The link is silent for 5 minutes, and the additive falls to its fail rate. Control restarts from there.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 120min
steps:
  - {at: 0, plant: {watchdog: 1min, u.fail: 0.125}}
  - {at: 5min, plant: {link: silent}}
  - {at: 10min, plant: {link: up}}
record: [AC1.PV, plant.x1, FV1.OP, SYSTEM.PLANT_ONLINE]
expect:
  - {signal: SYSTEM.PLANT_ONLINE, from: 8min, to: 9min, equals: false}
  - {signal: plant.u, at: 9min, equals: 0.125}
  - {signal: plant.u, from: 9min, move: 0.004}   # integral action; a bump would be 0.018
  - {signal: plant.x1, from: 90min, within: [99.8, 100.2]}
