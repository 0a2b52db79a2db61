# A process that first moves the wrong way: (1 - 3s)/((2s + 1)(5s + 1)), taken to be in minutes.
# The load adds to the input. The ranges and the operating point are this project's own choice.
#
# Try: plantsim run plant.yaml --speed 60, then write 55 to ns=2;s=u and watch ns=2;s=y dip.
format: 1
model: transfer_matrix

inputs:
  u:    {value: 50, range: [0, 100]}               # holding:0
  load: {value: 0, range: [-50, 50], load: true}   # holding:2

outputs:
  y:    {value: 50, range: [0, 100]}               # input:0

elements:
  - {from: u, to: y, gain: 1, leads: [-3min], lags: [2min, 5min]}
  - {from: load, to: y, gain: 1, leads: [-3min], lags: [2min, 5min]}
