# A fractionator: four inputs act on two outputs, and two of the paths have no dead time.
# Times in minutes, the ranges and the operating point are this project's own choice.
#
# Try: plantsim run plant.yaml --speed 600, then write 51 to ns=2;s=u1 and watch ns=2;s=y1.
format: 1
model: transfer_matrix

inputs:
  u1: {value: 50, range: [0, 100]}   # holding:0
  u2: {value: 50, range: [0, 100]}   # holding:2
  u3: {value: 50, range: [0, 100]}   # holding:4
  u4: {value: 50, range: [0, 100]}   # holding:6

outputs:
  y1: {value: 50, range: [0, 100]}   # input:0
  y2: {value: 50, range: [0, 100]}   # input:2

elements:
  - {from: u1, to: y1, gain: 4.05, lags: [50min], delay: 81min}
  - {from: u2, to: y1, gain: 1.77, lags: [60min], delay: 84min}
  - {from: u3, to: y1, gain: 5.88, lags: [50min], delay: 81min}
  - {from: u4, to: y1, gain: 1.44, lags: [40min], delay: 81min}
  - {from: u1, to: y2, gain: 4.38, lags: [33min], delay: 60min}
  - {from: u2, to: y2, gain: 4.42, lags: [44min], delay: 66min}
  - {from: u3, to: y2, gain: 7.2, lags: [19min], delay: 0}
  - {from: u4, to: y2, gain: 1.26, lags: [32min], delay: 0}
