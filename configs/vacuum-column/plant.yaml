# A vacuum column whose dead time is longer than its two lags together.
# The load adds to the input. The ranges and the operating point are this project's own choice.
#
# Try: plantsim run plant.yaml, then write 0.5 (minutes) to ns=2;s=y.u.delay for half as much dead time again.
format: 1
model: transfer_matrix

inputs:
  u:    {value: 50, range: [0, 100]}               # holding:0
  load: {value: 0, range: [-50, 50], load: true}   # holding:2

outputs:
  y:    {value: 50, range: [0, 100]}               # input:0

elements:
  - {from: u, to: y, gain: 0.57, lags: [8.6s, 8.6s], delay: 20s}
  - {from: load, to: y, gain: 0.57, lags: [8.6s, 8.6s], delay: 20s}
