# A process that runs away unless it is controlled: e^(-0.5s)/(s - 1), in seconds.
# The load adds to the input. The ranges and the operating point are this project's own choice.
#
# Try: plantsim run plant.yaml, then write 50.001 to ns=2;s=u and watch ns=2;s=y grow.
format: 1
model: transfer_matrix

inputs:
  u:    {value: 50, range: [0, 100]}               # holding:0
  load: {value: 0, range: [-50, 50], load: true}   # holding:2

outputs:
  y:    {value: 50, range: [0, 100]}               # input:0

elements:
  - {from: u, to: y, gain: 1, unstable: 1s, delay: 0.5s}
  - {from: load, to: y, gain: 1, unstable: 1s, delay: 0.5s}
