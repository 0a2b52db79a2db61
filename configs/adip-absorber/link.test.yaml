# The link is lost for 5 minutes, and the solvent valve opens to its fail position. Control restarts from there.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 180min
steps:
  - {at: 0, plant: {watchdog: 1min, solvent_valve.fail: 55}}
  - {at: 5min, plant: {link: down}}
  - {at: 10min, plant: {link: up}}
record: [AC1.PV, plant.h2s, FV1.OP, SYSTEM.PLANT_ONLINE]
expect:
  - {signal: AC1.PV, from: 6min, to: 9min, equals: bad}
  - {signal: plant.solvent_valve, at: 9min, equals: 55}
  - {signal: plant.solvent_valve, from: 9min, move: 0.6}   # a bump would be 5
  - {signal: plant.h2s, from: 150min, within: [248, 252]}
