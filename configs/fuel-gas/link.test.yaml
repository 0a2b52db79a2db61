# The link is lost for 5 minutes, and the LPG valve goes to its fail position. Control restarts from there.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 90min
steps:
  - {at: 0, plant: {watchdog: 1min, lpg_valve.fail: 35}}
  - {at: 5min, plant: {link: down}}
  - {at: 10min, plant: {link: up}}
record: [PT106.PV, plant.pressure, FV102.OP, plant.lpg_valve, SYSTEM.PLANT_ONLINE]
expect:
  - {signal: PT106.PV, from: 6min, to: 9min, equals: bad}
  - {signal: plant.lpg_valve, at: 9min, equals: 35}
  - {signal: plant.lpg_valve, from: 9min, move: 0.05}   # the answer to the falling pressure; a bump would be 5
  - {signal: plant.pressure, from: 80min, within: [2.99, 3.01]}   # as slowly as any load
