# Two reactors in series and an analyser: e^(-20s)/(T*s + 1.02308)^2, with T = 1.604 s at nominal flow.
# The load adds to the input. The ranges and the operating point are this project's own choice.
#
# Try: plantsim run plant.yaml, then write 200 to ns=2;s=flow, which halves T.
format: 1
model: reactors

parameters:
  flow: 100         # percent of nominal
  delay: 20s

inputs:
  u:    {value: 50, range: [0, 100]}               # holding:0
  load: {value: 0, range: [-50, 50], load: true}   # holding:2

outputs:
  y:    {value: 50, range: [0, 100]}               # input:0
