# Lean solvent washes H2S out of sour gas, and an analyser reads the treated gas. At steady state
# H2S = inlet * exp(-alpha * ratio), so the gain changes steeply with the ratio of solvent to gas.
# The lag and dead time describe a real absorber; the other figures are this project's own choice.
#
# Try: plantsim run plant.yaml --speed 60, then write 75000 to ns=2;s=inlet_h2s: ns=2;s=h2s goes off scale.
format: 1
model: adip-absorber

parameters:
  lag: 15min
  delay: 5min

inputs:
  solvent_valve: {value: 50, range: [0, 100], unit: "%"}                     # holding:0
  gas:           {value: 50, range: [0, 100], unit: t/h, load: true}         # holding:2
  inlet_h2s:     {value: 25000, range: [0, 100000], unit: ppm, load: true}   # holding:4

outputs:
  h2s:           {value: 250, range: [0, 500], unit: ppm}                    # input:0
  solvent_flow:  {value: 100, range: [0, 200], unit: t/h}                    # input:2
  gas_flow:      {value: 50, range: [0, 100], unit: t/h}                     # input:4
  ratio:         {value: 2, range: [0, 4]}                                   # input:6, for tests
