# Three streams mix in a tank. Each raises the level; the second dilutes what the others concentrate.
# Times in minutes, the ranges and the operating point are this project's own choice.
#
# Try: plantsim run plant.yaml --speed 600, then write 51 to ns=2;s=u1 and watch ns=2;s=level.
format: 1
model: transfer_matrix

inputs:
  u1: {value: 50, range: [0, 100]}   # holding:0
  u2: {value: 50, range: [0, 100]}   # holding:2
  u3: {value: 50, range: [0, 100]}   # holding:4

outputs:
  level: {value: 50, range: [0, 100]}   # input:0
  concentration: {value: 50, range: [0, 100]}   # input:2

elements:
  - {from: u1, to: level, gain: 4, lags: [20min], delay: 100min}
  - {from: u2, to: level, gain: 4, lags: [20min], delay: 100min}
  - {from: u3, to: level, gain: 4, lags: [20min], delay: 100min}
  - {from: u1, to: concentration, gain: 3, lags: [10min], delay: 50min}
  - {from: u2, to: concentration, gain: -3, lags: [10min], delay: 100min}
  - {from: u3, to: concentration, gain: 5, lags: [10min], delay: 50min}
