# The Shell heavy-oil column with long dead times: three inputs act on two outputs.
# Times in minutes, the ranges and the operating point are this project's own choice.
#
# Try: plantsim run plant.yaml --speed 600, then write 51 to ns=2;s=u1 and watch ns=2;s=y1.
format: 1
model: transfer_matrix

inputs:
  u1: {value: 50, range: [0, 100]}   # holding:0
  u2: {value: 50, range: [0, 100]}   # holding:2
  u3: {value: 50, range: [0, 100]}   # holding:4

outputs:
  y1: {value: 50, range: [0, 100]}   # input:0
  y2: {value: 50, range: [0, 100]}   # input:2

elements:
  - {from: u1, to: y1, gain: 4.05, lags: [50min], delay: 250min}
  - {from: u2, to: y1, gain: 1.77, lags: [60min], delay: 300min}
  - {from: u3, to: y1, gain: 5.88, lags: [50min], delay: 250min}
  - {from: u1, to: y2, gain: 5.39, lags: [50min], delay: 250min}
  - {from: u2, to: y2, gain: 5.72, lags: [60min], delay: 300min}
  - {from: u3, to: y2, gain: 6.9, lags: [40min], delay: 200min}
