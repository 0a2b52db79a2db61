# The predictor takes the header from 3.0 to 3.3 bar, without the flare opening.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 40min
steps:
  - {at: 5min, write: {PC106.SP: 3.3}}
  - {at: 35min, refused: {PC106.SP: 3.7}}   # above SPHILM
record: [PT106.PV, PC106.SP, FRC102.PV, FRC102.SP, FV102.OP]
expect:
  - {signal: PT106.PV, to: 10min, within: [2.99, 3.01]}   # nothing can arrive before the dead time
  - {signal: PT106.PV, from: 5min, within: [3.27, 3.33], settles: 15min}
  - {signal: PT106.PV, from: 5min, target: PC106.SP, overshoot: 10%, iae: 2.8}
  - {signal: plant.flared, equals: 0}
