# An additive is mixed into a feed in two tanks. A slow analyser (y1) reads the product, and a fast but
# noisier instrument (y2) reads the first tank. The ranges are this project's own choice.
#
# Try: plantsim run plant.yaml --speed 60, then write 10 (minutes) to ns=2;s=y1.sample, and watch
# ns=2;s=y1_count rise with each sample. For the published study, put a space for each # in front of a key.
format: 1
model: mixing-tanks

parameters:
  delay: 10min
# euler: true
# feed_variance: 0.02

faults:
# y1.noise: 0.01
# y2.noise: 0.1

inputs:
  u:        {range: [0, 0.5], unit: m³/min}                        # holding:0, at rest 1/7
  feed:     {value: 50, range: [0, 200], unit: kg/m³, load: true}  # holding:2

outputs:
  y1:       {value: 100, range: [0, 200], unit: kg/m³}             # input:0
  y2:       {value: 100, range: [0, 200], unit: kg/m³}             # input:2
  y1_count: {range: [0, 32767]}                                    # input:4
  x1:       {value: 100, range: [0, 200], unit: kg/m³}             # input:6, the product now, for tests
  x3:       {value: 50, range: [0, 200], unit: kg/m³}              # input:8, the feed now, for tests
